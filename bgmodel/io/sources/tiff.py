"""Read the planes of a TIFF file."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import tifffile

from bgmodel.core.arrays import Array
from bgmodel.core.errors import InputError, cause
from bgmodel.core.frames import Appearance
from bgmodel.core.threads import thread_count

from .photos import decoding, unsupported
from .stack import Profiled, Stack, attempts
from .tiff_pages import check_page, to_picture


class Plane(NamedTuple):
    """A plane says where a frame is stored."""

    path: Path
    page: int  # in that file
    offset: int | None = None  # of its raw values, if it has no page of its own but is like `page`


class _Complaints(logging.Handler):
    """This counts the errors that tifffile logs about a damaged file, and prints none of them."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.count, self._thread = 0, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        self.count += record.thread == self._thread


@contextmanager
def opened(path: Path) -> Iterator[tuple[tifffile.TiffFile, _Complaints]]:
    """Open a TIFF file, together with the count of tifffile's complaints about it."""
    complaints, logger = _Complaints(), logging.getLogger("tifffile")
    logger.addHandler(complaints)
    try:
        try:
            tiff = tifffile.TiffFile(path)
        except OSError as error:
            raise InputError(f"{path}: {cause(error)}") from error
        except Exception as error:  # a damaged header fails in many ways
            raise InputError(f"{path}: not a readable TIFF file") from error
        with tiff:
            yield tiff, complaints
    finally:
        logger.removeHandler(complaints)


class TiffStack(Stack):
    """This stack reads a list of planes, which may lie in several files."""

    def __init__(
        self, path: Path, planes: list[Plane], sample: int | None, appearance: Appearance
    ) -> None:
        super().__init__(path)
        self.count = len(planes)
        self._planes, self._sample, self._appearance = planes, sample, appearance

    def appearance(self) -> Appearance:
        return self._appearance

    def read(self, numbers: Iterable[int]) -> Iterator[Profiled | InputError]:
        with ExitStack() as stack:
            current: dict[Path, tifffile.TiffFile] = {}

            def read_one(number: int) -> Profiled:
                plane = self._planes[number]
                if plane.path not in current:
                    stack.close()
                    current.clear()
                    current[plane.path] = stack.enter_context(opened(plane.path))[0]
                name = f"{plane.path} page {number}" if self.count > 1 else plane.path
                with decoding(name):
                    return self._decode(current[plane.path], plane, name), self._appearance.profile

            yield from attempts(read_one, numbers)

    def _decode(self, tiff: tifffile.TiffFile, plane: Plane, name: object) -> Array:
        page = tiff.pages[plane.page].aspage()
        check_page(page, name)
        if plane.offset is not None and page.dtype:
            tiff.filehandle.seek(plane.offset)
            values = tiff.filehandle.read_array(tiff.byteorder + page.dtype.char, page.size)
            return to_picture(page, values.reshape(page.shape), self._sample)
        if (
            max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)))
            > tiff.filehandle.size
        ):
            raise InputError(f"{name}: cut off")  # some decoders would fill in the rest
        try:
            return to_picture(page, page.asarray(maxworkers=thread_count()), self._sample)
        except NotImplementedError as error:
            raise unsupported(name, f"its coding ({cause(error)})") from error
