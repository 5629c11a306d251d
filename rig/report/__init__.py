"""The printable report of a run."""
