"""The failures that parpe explains itself. Under MPI each is raised on every rank."""


class ParpeError(Exception):
    """A failure with a known cause, which the message names."""

    exit_code = 1


class InputError(ParpeError, ValueError):
    """A setting, an argument or a user's file is wrong."""

    exit_code = 2


class BlowUpError(ParpeError, ArithmeticError):
    """The solution grew without bound."""

    exit_code = 3
