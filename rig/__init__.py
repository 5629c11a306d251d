"""The rigd service. Its interface is the command line: every Python name in this package is private."""

__all__: list[str] = []
