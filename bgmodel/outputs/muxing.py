"""A video file, into which packets go beside their sound."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Protocol, Self

import av
from av.container import OutputContainer

from ..core.errors import OutputError, cause
from ..core.signals import uninterrupted
from ..core.stamp import STAMP
from .atomic import whole_file, writing
from .growing import growing_file

CONTAINERS = {".mkv": "matroska", ".avi": "avi", ".mp4": "mp4", ".mov": "mov", ".webm": "webm"}
AS_IT_COMES = {  # options that put each half second on the disk; a closed MP4 is a plain one again
    "flush_packets": "1",
    "cluster_time_limit": "500",
    "frag_duration": "500000",
    "movflags": "hybrid_fragmented+empty_moov",
}


class Sound(Protocol):
    """Adds its own packets to a file. Times are in seconds, on the clock of the input's frames."""

    def begin(self, output: OutputContainer, time: float) -> float:
        """Add streams for pictures from this time on, and return the time of the file's start."""

    def until(self, time: float) -> None: ...

    def finish(self, time: float, *, cut_short: bool) -> None:
        """The pictures end at this time."""

    def close(self) -> None: ...


class _Sink:
    """The file as FFmpeg sees it. PyAV would print the disk's errors, so they wait for `flush`."""

    _failure: OSError | None = None

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, data: bytes) -> int:
        return self._attempt(self._file.write, data) or len(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._attempt(self._file.seek, offset, whence)

    def tell(self) -> int:
        return self._attempt(self._file.tell)

    def flush(self) -> None:
        if self._failure:
            raise self._failure
        self._file.flush()

    def _attempt(self, call: Callable[..., int], *arguments: object) -> int:
        try:
            return 0 if self._failure else call(*arguments)
        except OSError as error:
            self._failure = error
            return 0


class Muxer:
    """The file appears when the `with` block ends well.

    A `live` one is written in place, in a form that plays without its end.
    """

    def __init__(self, path: Path, sound: Sound | None = None, *, live: bool = False) -> None:
        self._path, self._sound, self._live = path, sound, live
        self._reached = 0.0

    def __enter__(self) -> Self:
        with ExitStack() as opened, self.guarded():
            opening = growing_file if self._live else whole_file
            self._sink = _Sink(opened.enter_context(opening(self._path)))
            self.container: OutputContainer = av.open(
                self._sink,
                "w",
                format=CONTAINERS[self._path.suffix.lower()],
                container_options=AS_IT_COMES if self._live else None,
            )
            opened.callback(self._abandon)
            self.container.metadata["comment"] = STAMP
            self._opened = opened.pop_all()
        return self

    def begin(self, time: float) -> float:
        """With the pictures' stream added. Takes their first time, and gives the file's."""
        with self.guarded():
            return self._sound.begin(self.container, time) if self._sound else time

    def add(self, packets: Iterable["av.Packet[av.VideoStream]"], until: float) -> None:
        """Pictures, and the sound up to a time."""
        with self.guarded():
            self._reached = max(self._reached, until)
            if self._sound:
                self._sound.until(self._reached)
            self.container.mux(list(packets))
            self._sink.flush()

    def keeps(self, failure: type[BaseException] | None) -> bool:
        """Whether the file is to be finished, if the block ends so."""
        return failure is None or (self._live and failure is not OutputError)

    def __exit__(self, failure: Any, *details: Any) -> None:
        if not self.keeps(failure):
            self._opened.__exit__(failure, *details)
            return
        with self._opened, self.guarded():
            if self._sound:
                self._sound.finish(self._reached, cut_short=failure is not None)
            self.container.close()
            self._sink.flush()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """FFmpeg writes through Python, where Ctrl-C would tear a packet."""
        with uninterrupted(), writing(self._path):
            try:
                yield
            except av.FFmpegError as error:
                raise OutputError(f"{self._path}: cannot be written: {cause(error)}") from error

    def _abandon(self) -> None:
        with uninterrupted(), suppress(av.FFmpegError):  # the first failure counts
            self.container.close()
        if self._sound:
            self._sound.close()
