"""The one error that analysis raises on purpose."""


class DataError(ValueError):
    """The data cannot be read, or cannot answer the question. The message names the cause and the place."""
