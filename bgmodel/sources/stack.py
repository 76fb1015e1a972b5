"""What the image files of every format offer, whether they hold one frame or many."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from ..arrays import Array
from ..errors import InputError
from ..frames import PLAIN, Appearance


class Stack(ABC):
    """The frames of one file. Making one reads only headers."""

    count = 1
    remarks: Sequence[str] = ()  # warnings about what the file holds beside these frames

    def __init__(self, path: Path) -> None:
        self.path = path

    @abstractmethod
    def read(self, numbers: Iterable[int]) -> Iterator[Array | InputError]:
        """Each of these frames, which are in rising order, upright; or what is wrong with it."""

    def appearance(self) -> Appearance:
        return PLAIN


def attempts(read: Callable[[int], Array], numbers: Iterable[int]) -> Iterator[Array | InputError]:
    for number in numbers:
        try:
            yield read(number)
        except InputError as error:
            yield error


class Unreadable(Stack):
    """A file that cannot be opened. It keeps its place, so that later frames keep their numbers."""

    def __init__(self, path: Path, error: InputError) -> None:
        super().__init__(path)
        self.error = error

    def read(self, numbers: Iterable[int]) -> Iterator[InputError]:
        return (self.error for _ in numbers)
