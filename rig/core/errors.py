"""Errors that end a command with a message and an exit status, never a traceback."""


class RigError(Exception):
    """Something failed while running."""

    exit_status = 1


class InputError(RigError):
    """A plan, a flag or a file is wrong. The message says what, where, and what to do."""

    exit_status = 2


class OutputsUnknownError(RigError):
    """A supply could not be confirmed off."""

    exit_status = 3
