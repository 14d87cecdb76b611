"""Errors that a user can act on. Each carries one line that names the cause."""


class EqexpError(Exception):
    """Something went wrong through no fault of the input (exit code 1)."""


class InputError(EqexpError, ValueError):
    """A file, name or setting is invalid (exit code 2)."""
