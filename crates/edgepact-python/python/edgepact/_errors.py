"""The exceptions and the warning."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """A problem, an argument or a file that cannot be used. The call changed nothing."""

    argument: str | None
    """The argument at fault, if there is one."""

    def __init__(self, message: str, argument: str | None = None) -> None:
        super().__init__(message)
        self.argument = argument


class FileError(InputError, OSError):
    """A file that cannot be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file that is not there."""


class RunError(RuntimeError):
    """A run that broke, as when one of its processes dies.

    A run that merely ends without the answer is a `Result`, whose `status` says why.
    """


class EdgepactWarning(UserWarning):
    """Something that was assumed or that deserves a look."""


def in_argument(argument: str, message: str) -> InputError:
    return InputError(f"`{argument}`: {message}", argument)


def warn(messages: Iterable[str]) -> None:
    """Warns at the line that called the public function that calls this."""
    for message in messages:
        warnings.warn(message, EdgepactWarning, stacklevel=3)
