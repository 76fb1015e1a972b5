"""Write pictures as the pages of one TIFF file, which keeps any depth and sign."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import IO

import tifffile

from bgmodel.core.arrays import Array
from bgmodel.core.errors import OutputError, writing
from bgmodel.core.filetypes import STAMP
from bgmodel.core.signals import uninterrupted

from .atomic import Transaction, scratch_file
from .live import Files

# bytes: half of what a plain TIFF file holds, as a header's count may be low
CLASSIC_LIMIT_BYTES = 2**31


def write_stack(path: Path, pictures: Iterator[Array], expected: int | None, files: Files) -> None:
    """Write the pictures, of which there should be `expected`, as one of the run's files.

    ImageJ cannot open BigTIFF, so only a large stack is one. One of unknown length begins as
    BigTIFF, and is rewritten if it ends small.
    """
    first = next(pictures)
    pictures = chain([first], pictures)
    if expected is not None and not files.is_live:
        with files.open(path) as file:
            _write(file, path, pictures, big=expected * first.nbytes > CLASSIC_LIMIT_BYTES)
    elif isinstance(files, Transaction):
        with writing(path), scratch_file(path.parent) as file:
            _write(file, path, pictures, big=True)
            _rewrite(file, path, files)
    else:
        with files.open(path) as file, ExitStack() as stack:
            stack.callback(_rewrite_if_small, file, path)
            _write(file, path, pictures, big=True)


def _write(file: IO[bytes], path: Path, pictures: Iterable[Array], *, big: bool) -> None:
    """Write the pictures one by one, so that the file is a whole stack after each page."""
    with writing(path):
        stack = tifffile.TiffWriter(_handle(file, path, "wb"), bigtiff=big)
    for picture in pictures:
        photometric = "rgb" if picture.ndim == 3 else "minisblack"
        with uninterrupted(), writing(path):
            whole = file.seek(0, os.SEEK_END)
            try:
                stack.write(picture, photometric=photometric, software=STAMP, metadata=None)
            except OSError:
                _end_at(file, path, whole)
                raise


def _end_at(file: IO[bytes], path: Path, size: int) -> None:
    """Take off a page that did not fit, and the pointer to it."""
    with suppress(OSError, ValueError), _quiet():
        file.truncate(size)
        file.seek(0)
        with tifffile.TiffFile(_handle(file, path, "rb")) as stack:
            file.seek(stack.pages.next_page_offset or size)
            file.write(bytes(stack.tiff.offsetsize))


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence tifffile, which would log the pointer to a page that is missing."""
    logger = tifffile.logger()
    disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = disabled


def _rewrite(file: IO[bytes], path: Path, files: Transaction) -> None:
    """Copy a BigTIFF into the run's files, as a plain TIFF if it fits in one."""
    big = file.seek(0, os.SEEK_END) > CLASSIC_LIMIT_BYTES
    file.seek(0)
    with (
        tifffile.TiffFile(_handle(file, path, "rb")) as stack,
        files.open(path, claimed=True) as copy,
    ):
        _write(copy, path, (page.asarray() for page in stack.pages), big=big)


def _rewrite_if_small(file: IO[bytes], path: Path) -> None:
    with suppress(OutputError, OSError, ValueError):  # without room for a copy, it stays as it is
        if file.seek(0, os.SEEK_END) <= CLASSIC_LIMIT_BYTES:
            with Transaction() as files:
                _rewrite(file, path, files)


def _handle(file: IO[bytes], path: Path, mode: str) -> tifffile.FileHandle:
    return tifffile.FileHandle(file, mode=mode, name=path.name)  # type: ignore[arg-type]
