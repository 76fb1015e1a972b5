"""Define what the image files of every format offer, whether they hold one frame or many."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from bgmodel.core.arrays import Array
from bgmodel.core.errors import InputError
from bgmodel.core.frames import PLAIN, Appearance

T = TypeVar("T")
Profiled = tuple[Array, bytes | None]  # a picture and its ICC profile


class Stack(ABC):
    """A stack has the frames of one file. Making one reads only headers."""

    count = 1
    remarks: Sequence[str] = ()  # warnings about what the file holds beside these frames

    def __init__(self, path: Path) -> None:
        self.path = path

    @abstractmethod
    def read(self, numbers: Iterable[int]) -> Iterator[Profiled | InputError]:
        """Yield each of these frames upright, or its error. The numbers must be in rising order."""

    def appearance(self) -> Appearance:
        return PLAIN

    def orientation(self) -> object:
        """Return a photo's orientation tag, by which `read` has turned it."""
        return 1


def attempts(read: Callable[[int], T], numbers: Iterable[int]) -> Iterator[T | InputError]:
    """Yield the result of `read` for each number, or the input error that it raises."""
    for number in numbers:
        try:
            yield read(number)
        except InputError as error:
            yield error


class Unreadable(Stack):
    """This file cannot be opened. It keeps its place, so that later frames keep their numbers."""

    def __init__(self, path: Path, error: InputError) -> None:
        super().__init__(path)
        self.error = error

    def read(self, numbers: Iterable[int]) -> Iterator[InputError]:
        return (self.error for _ in numbers)
