"""Define the errors and warnings of bgmodel. Every message is one line that states its cause."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType


class BgmodelError(Exception):
    """All errors that bgmodel raises on purpose derive from this one."""


class InputError(BgmodelError):
    """An input is missing, unreadable or unsuitable."""


class DataError(InputError, ValueError):
    """An array has the wrong shape, type or values. scikit-learn expects a ValueError for that."""


class OutputError(BgmodelError):
    """A result or a temporary file cannot be written."""


class SettingError(BgmodelError, ValueError):
    """An option is out of range, or does not go with another."""


class NotFittedError(SettingError, AttributeError):
    """A model's result was asked for before it had any data."""


class OptionError(SettingError):
    """An option is refused.

    The message begins with the options' names, which a command shows as flags.
    """

    def __init__(self, names: str, rest: str) -> None:
        super().__init__(names, rest)

    def __str__(self) -> str:
        return self._worded(self.args[0].split())

    def with_flags(self) -> str:
        """Return the message with the options' names spelt as flags."""
        return self._worded([f"--{name.replace('_', '-')}" for name in self.args[0].split()])

    def _worded(self, names: list[str]) -> str:
        subject = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
        return f"{subject} {self.args[1]}".lstrip()


class UnavailableError(BgmodelError, ImportError):
    """An optional package, a device or a cluster is not there."""


class BgmodelWarning(UserWarning):
    """There is a result, but something about it deserves a look."""


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise missing_extra(extra, purpose) from error


def missing_extra(extra: str, purpose: str) -> UnavailableError:
    """Return the error that tells the user to install an extra."""
    return UnavailableError(
        f"{purpose} needs the '{extra}' extra: "
        f'install bgmodel again with it, as by pip install ".[{extra}]" in a clone'
    )


def cause(error: BaseException) -> str:
    """Return the reason in another library's exception, as one line without the file name."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split())


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report the system's refusal as an error that names `path`."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {cause(error)}") from error
