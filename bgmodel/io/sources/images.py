"""Read image files as one series of frames: photos, stacks and animations, in any mix."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from bgmodel.core import monitor
from bgmodel.core.arrays import Array
from bgmodel.core.errors import InputError, SettingError, UnavailableError
from bgmodel.core.filetypes import format_of, head_of
from bgmodel.core.frames import PLAIN, Appearance, Frame, as_image, to_profile
from bgmodel.core.settings import Span
from bgmodel.core.threads import parallel_map

from .animations import Animation, is_animated
from .axes import AmbiguousAxes
from .photos import photo_appearance, photo_orientation, read_photo
from .raw import Raw, RawDeveloper
from .source import Frames, IndexedSource, Skim
from .stack import Profiled, Stack, Unreadable, attempts
from .turning import CommonOrientation

if TYPE_CHECKING:
    from .tiff_series import TiffOpener

ONLY_TIFF_HAS_CHANNELS = "applies only to a TIFF hyperstack"


class Photo(Stack):
    """A photo is a file with a single picture."""

    def __init__(self, path: Path, kind: str | None) -> None:
        super().__init__(path)
        self._kind = kind

    def appearance(self) -> Appearance:
        return photo_appearance(self.path)

    def orientation(self) -> object:
        return photo_orientation(self.path)

    def read(self, numbers: Iterable[int]) -> Iterator[Profiled | InputError]:
        return attempts(lambda _: read_photo(self.path, self._kind), numbers)


class _Opener:
    """This opens the files of one input, which share a channel and a white balance."""

    def __init__(self, paths: Sequence[Path], channel: int | None) -> None:
        self._paths, self._channel = paths, channel
        self._developer: RawDeveloper | None = None
        self._tiffs: TiffOpener | None = None
        self._unavailable: UnavailableError | None = None

    def stacks(self) -> list[Stack]:
        stacks = list(filter(None, map(self._open_or_note, self._paths)))
        if self._unavailable and all(isinstance(each, Unreadable) for each in stacks):
            raise self._unavailable
        return stacks

    def _open_or_note(self, path: Path) -> Stack | None:
        """Open a file, or return a placeholder that holds the reason why it cannot be read."""
        try:
            return self._open(path)
        except UnavailableError as error:
            self._unavailable = self._unavailable or error
            return Unreadable(path, InputError(error))
        except AmbiguousAxes:
            raise
        except InputError as error:
            return Unreadable(path, error)

    def _open(self, path: Path) -> Stack | None:
        """Open a file by its format, or return None if an earlier one has taken in its frames."""
        head = head_of(path)
        kind = format_of(path, head)
        if kind == "TIFF":
            from .tiff_series import IsCameraRaw, TiffOpener

            self._tiffs = self._tiffs or TiffOpener(self._paths, self._channel)
            with suppress(IsCameraRaw):
                return self._tiffs.open(path)
            kind = "RAW"
        if self._channel is not None:
            raise SettingError(f"{path}: channel {ONLY_TIFF_HAS_CHANNELS}")
        if kind == "HEIC":
            from .heic import Heic

            return Heic(path)
        if kind == "RAW":
            self._developer = self._developer or RawDeveloper(path)
            return Raw(path, self._developer)
        return Animation(path) if is_animated(path, kind, head) else Photo(path, kind)


class ImageFiles(IndexedSource):
    """This source gives all frames of each file in turn, in the colour profile of the first."""

    def __init__(
        self,
        paths: Iterable[Path],
        name: str,
        channel: int | None = None,
        remarks: Iterable[str] = (),
    ) -> None:
        self.name, self.files = name, list(paths)
        self.stacks = _Opener(self.files, channel).stacks()
        self._starts = [0, *accumulate(stack.count for stack in self.stacks)]
        self.count = self._starts[-1]
        self._remarks = [*remarks, *(remark for stack in self.stacks for remark in stack.remarks)]

    @cached_property
    def appearance(self) -> Appearance:
        readable = (stack for stack in self.stacks if not isinstance(stack, Unreadable))
        return next(filter(None, map(_appearance, readable)), PLAIN)

    @cached_property
    def _common_orientation(self) -> CommonOrientation | None:
        return CommonOrientation.among(self.stacks)

    @cached_property
    def photo_dates(self) -> list[float] | None:
        """Return the seconds from the first photo to each, or None unless all are dated.

        An unreadable file has the date of the one before. A clock that is set back runs on.
        """
        dates: list[datetime] = []
        for stack in self.stacks:
            appearance = None if isinstance(stack, Unreadable) else _appearance(stack)
            if stack.count > 1 or (appearance and not _date_of(appearance)):
                return None
            dates.append(_date_of(appearance) or (dates[-1] if dates else datetime.min))
        steps = (
            0 if before == datetime.min else abs((date - before).total_seconds())
            for before, date in pairwise(dates)
        )
        seconds = [0.0, *accumulate(steps)]
        return seconds if seconds[-1] else None

    def file_of(self, index: int) -> Path:
        return self.place_of(index)[0]

    def place_of(self, index: int) -> tuple[Path, int]:
        """Return a frame's file, and its number within that."""
        number = self._stack_number(index)
        return self.stacks[number].path, index - self._starts[number]

    def label(self, index: int) -> str:
        number = self._stack_number(index)
        stack = self.stacks[number]
        if stack.count == 1:
            return stack.path.name
        within = f"frame {index - self._starts[number]}"
        return within if len(self.stacks) == 1 else f"{stack.path.name} {within}"

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        yield from super().frames(span, skim)
        for remark in self._remarks:
            monitor.warn(remark)

    def _stack_number(self, index: int) -> int:
        return bisect_right(self._starts, index) - 1

    def _read(self, indices: Iterator[int]) -> Iterator[Frame | InputError]:
        """Decode these frames: single pictures on several threads, and a stack's in turn."""
        profile = self.appearance.profile

        def alone(index: int) -> Frame | InputError:
            (frame,) = self._read_stack(self._stack_number(index), [index], profile)
            return frame

        def stack_unless_single(index: int) -> int | None:
            number = self._stack_number(index)
            return number if self.stacks[number].count > 1 else None

        for number, run in groupby(indices, stack_unless_single):
            if number is None:
                yield from parallel_map(alone, run)
            else:
                yield from self._read_stack(number, list(run), profile)

    def _read_stack(
        self, number: int, indices: list[int], profile: bytes | None
    ) -> Iterator[Frame | InputError]:
        stack = self.stacks[number]
        pictures = stack.read(index - self._starts[number] for index in indices)
        for index, picture in zip(indices, pictures, strict=True):
            try:
                if isinstance(picture, InputError):
                    raise picture
                name = (
                    stack.path
                    if stack.count == 1
                    else f"{stack.path} frame {index - self._starts[number]}"
                )
                pixels, own = picture
                image = to_profile(as_image(pixels, name), own, profile)
                if self._common_orientation:
                    image = self._common_orientation.turned(image, stack)
                yield Frame.from_image(image, index)
            except InputError as error:
                yield error


def _appearance(stack: Stack) -> Appearance | None:
    try:
        return stack.appearance()
    except InputError:  # reading the picture reports it
        return None


def _date_of(appearance: Appearance | None) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime((appearance and appearance.date) or "", "%Y:%m:%d %H:%M:%S")
    return None


def read_image(path: Path) -> Array:
    """Return a file's first picture, upright and in the file's own depth.

    It is grey (H, W) or RGB (H, W, 3).
    """
    (stack,) = _Opener([path], None).stacks()
    (picture,) = stack.read([0])
    if isinstance(picture, InputError):
        raise picture
    return as_image(picture[0], path)
