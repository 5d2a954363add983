"""The two ways in which a command fails."""


class InputError(ValueError):
    """The user's input is wrong. The message names the file, the key or line, and the cause."""


class RunError(RuntimeError):
    """Something failed while running, through no fault of the input."""
