"""Put a video's packets into a file, beside their sound."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Protocol, Self

import av
from av.container import OutputContainer

from bgmodel.core.errors import OutputError, cause, writing
from bgmodel.core.filetypes import STAMP
from bgmodel.core.signals import uninterrupted

from .live import Files

CONTAINERS = {".mkv": "matroska", ".avi": "avi", ".mp4": "mp4", ".mov": "mov", ".webm": "webm"}
LIVE_OPTIONS = {  # options that put each half second on the disk; a closed MP4 is a plain one again
    "flush_packets": "1",
    "cluster_time_limit": "500",
    "frag_duration": "500000",
    "movflags": "hybrid_fragmented",
}


class Sound(Protocol):
    """A sound adds its own packets to a file. Times are in seconds, on the clock of the frames."""

    def begin(self, output: OutputContainer, time: float) -> float:
        """Add streams for pictures from this time on, and return the time of the file's start."""

    def until(self, time: float) -> None: ...

    def finish(self, time: float, *, cut_short: bool) -> None:
        """Add the last packets, given that the pictures end at this time."""

    def close(self) -> None: ...


class _Sink:
    """This is the file as FFmpeg sees it.

    PyAV would print the disk's errors, so they wait for `flush`.
    """

    _failure: OSError | None = None

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, data: bytes) -> int:
        rest = memoryview(data)
        while rest and not self._failure:  # a disk that fills up takes a part, and no more
            rest = rest[self._attempt(self._file.write, rest) :]
        return len(data)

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
    """A muxer writes one video file. A live one is written in a form that plays without its end.

    `timecode` gives the input's timecode at a time in seconds.
    """

    def __init__(
        self,
        path: Path,
        files: Files,
        sound: Sound | None = None,
        timecode: Callable[[float], str | None] | None = None,
    ) -> None:
        self.path, self.is_live = path, files.is_live
        self._files, self._sound, self._timecode = files, sound, timecode
        self._reached = 0.0

    def __enter__(self) -> Self:
        with ExitStack() as opened, self.guarded():
            self._sink = _Sink(opened.enter_context(self._files.open(self.path)))
            self.container: OutputContainer = av.open(
                self._sink,
                "w",
                format=CONTAINERS[self.path.suffix.lower()],
                container_options=LIVE_OPTIONS if self.is_live else None,
            )
            opened.callback(self._abandon)
            self.container.metadata["comment"] = STAMP
            self._opened = opened.pop_all()
        return self

    def begin(self, time: float) -> float:
        """Start the file once the pictures' stream is added.

        Take their first time, and return the file's.
        """
        with self.guarded():
            origin = self._sound.begin(self.container, time) if self._sound else time
            if timecode := self._timecode and self._timecode(origin):
                self.container.streams.video[0].metadata["timecode"] = timecode
            return origin

    def add(self, packets: Iterable["av.Packet[av.VideoStream]"], until: float) -> None:
        """Add packets of pictures, and the sound up to a time in seconds."""
        with self.guarded():
            self._reached = max(self._reached, until)
            if self._sound:
                self._sound.until(self._reached)
            self.container.mux(list(packets))
            self._sink.flush()

    def keeps(self, failure: type[BaseException] | None) -> bool:
        """Return whether the file is to be finished, if the block ends with this exception."""
        return failure is None or (self.is_live and failure is not OutputError)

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
        """Hold back Ctrl-C, which would tear a packet, and turn FFmpeg's errors into ours."""
        with uninterrupted(), writing(self.path):
            try:
                yield
            except av.FFmpegError as error:
                raise OutputError(f"{self.path}: cannot be written: {cause(error)}") from error

    def _abandon(self) -> None:
        with uninterrupted(), suppress(av.FFmpegError):  # the first failure counts
            self.container.close()
        if self._sound:
            self._sound.close()
