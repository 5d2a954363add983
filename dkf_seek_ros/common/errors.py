"""The two errors with which a command fails, and the exit statuses."""

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class InputError(ValueError):
    """The user's input is wrong. The message names the file, the key or line, and the cause."""


class RunError(RuntimeError):
    """Something failed while running, through no fault of the input."""
