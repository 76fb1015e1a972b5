"""Read animated PNG, WebP and AVIF, through Pillow."""

import io
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

from bgmodel.core import monitor
from bgmodel.core.arrays import Array
from bgmodel.core.errors import InputError
from bgmodel.core.frames import Appearance, Frame, as_image
from bgmodel.core.settings import Span
from bgmodel.core.text import counted

from .photos import decoding, from_pillow, open_header, photo_appearance
from .source import Frames, FrameSource, Skim
from .stack import Profiled, Stack

USUAL_SECONDS = 0.1  # for which browsers show a frame that states no duration
SMALLEST_FRAME_BYTES = 16  # bytes; a header that claims more frames than would fit is not believed


def is_animated(path: Path, kind: str | None, head: bytes) -> bool:
    """Tell from a few bytes whether a file is animated. This is asked of every file in a folder."""
    if kind == "WebP":
        return head[12:16] == b"VP8X" and any(byte & 2 for byte in head[20:21])
    if kind == "AVIF":
        return b"avis" in head[: int.from_bytes(head[:4])]
    if kind != "PNG" or (b"IDAT" in head and b"acTL" not in head):
        return False
    with decoding(path), path.open("rb") as file:
        file.seek(8)
        while len(header := file.read(8)) == 8:
            length, name = struct.unpack(">I4s", header)
            if name in (b"acTL", b"IDAT"):
                return bool(name == b"acTL")
            file.seek(length + 4, io.SEEK_CUR)
    return False


class Animation(Stack):
    """An animation's frames build on each other, so they are decoded from the first on."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with open_header(path, path) as image, decoding(path):
            self._first = int(bool(image.info.get("default_image")))  # a still for old viewers
            stated = getattr(image, "n_frames", 1) - self._first
            self.count = max(1, min(stated, path.stat().st_size // SMALLEST_FRAME_BYTES))

    def appearance(self) -> Appearance:
        return photo_appearance(self.path)

    def shown(self) -> Iterator[tuple[Array, float]]:
        """Yield each picture, and for how many seconds it is shown."""
        with open_header(self.path, self.path) as image:
            for number in range(self.count):
                with decoding(self.path):
                    image.seek(self._first + number)
                    picture = from_pillow(image)
                yield picture, image.info.get("duration", 0) / 1000 or USUAL_SECONDS

    def read(self, numbers: Iterable[int]) -> Iterator[Profiled | InputError]:
        shown, fault = enumerate(self.shown()), None
        profile = self.appearance().profile
        for wanted in numbers:
            try:
                yield fault or next((image, profile) for n, (image, _) in shown if n == wanted)
            except InputError as error:
                yield (fault := error)


class AnimationSource(FrameSource):
    """This reads an animation on its own, which has times as a video does."""

    rate: float
    is_video = True

    def __init__(self, animation: Animation) -> None:
        self.name, self.files, self._animation = str(animation.path), [animation.path], animation
        self.rate = 1 / next(animation.shown())[1]

    @property
    def appearance(self) -> Appearance:
        return self._animation.appearance()

    def expected_count(self, span: Span) -> int | None:
        return span.length(self._animation.count, self.rate) or None

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        count, time, found = 0, 0.0, False
        try:
            for picture, seconds in self._animation.shown():
                if span.ended(count, time):
                    break
                if span.started(count, time):
                    found = True
                    yield Frame.from_image(as_image(picture, self.name), count, time=round(time, 9))
                count, time = count + 1, time + seconds
        except InputError:
            monitor.warn(f"{self.name}: damaged or cut off after {counted(count, 'frame')}")
        if not found:
            raise self._empty_span(count, time)
