"""TIFF files, one frame per page."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ..arrays import Array, cast, white
from ..errors import InputError, cause
from ..frames import Frame, Orientation, as_image, check_size
from ..monitor import Monitor
from ..settings import Span
from .source import Frames, IndexedSource, Skim

ORIENTATIONS = {  # by the value of the Orientation tag
    2: Orientation(flip_columns=True),
    3: Orientation(flip_rows=True, flip_columns=True),
    4: Orientation(flip_rows=True),
    5: Orientation(transpose=True),
    6: Orientation(transpose=True, flip_columns=True),
    7: Orientation(transpose=True, flip_rows=True, flip_columns=True),
    8: Orientation(transpose=True, flip_rows=True),
}


class _Complaints(logging.Handler):
    """Takes the errors that tifffile logs about a damaged file, which it would else print."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


@contextmanager
def _opened(path: Path) -> Iterator[tuple[tifffile.TiffFile, _Complaints]]:
    complaints = _Complaints()
    logger = logging.getLogger("tifffile")
    logger.addHandler(complaints)
    try:
        with path.open("rb") as file:
            try:
                tiff = tifffile.TiffFile(file)
            except Exception as error:  # a damaged header fails in many ways
                raise InputError(f"{path}: not a readable TIFF file") from error
            yield tiff, complaints
    except OSError as error:
        raise InputError(f"{path}: {cause(error)}") from error
    finally:
        logger.removeHandler(complaints)


def read_tiff(path: Path) -> Array:
    """The first page."""
    with _opened(path) as (tiff, _):
        return _read_page(tiff, path, 0, str(path))


def _read_page(tiff: tifffile.TiffFile, path: Path, index: int, name: str) -> Array:
    try:
        page = tiff.pages[index].aspage()
        check_size(name, page.imagewidth, page.imagelength)
        if page.photometric == PHOTOMETRIC.YCBCR or not _has_codecs(page):
            return as_image(_read_with_opencv(path, index), name)
        image = _to_grey_or_rgb(page, page.asarray())
    except InputError:
        raise
    except Exception as error:  # as above
        raise InputError(f"{name}: damaged or cut off ({cause(error)})") from error
    orientation = ORIENTATIONS.get(page.tags.valueof("Orientation"), Orientation())
    return orientation.upright(as_image(image, name))


def _has_codecs(page: tifffile.TiffPage) -> bool:
    """LZW, JPEG and 12-bit packing need an add-on for tifffile, but OpenCV has them built in."""
    return (
        page.compression in tifffile.TIFF.DECOMPRESSORS
        and page.predictor in tifffile.TIFF.UNPREDICTORS
        and page.bitspersample in (1, 8, 16, 32, 64)
    )


def _read_with_opencv(path: Path, index: int) -> Array:
    flags = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR
    read, images = cv2.imdecodemulti(np.memmap(path, mode="r"), flags, range=(index, index + 1))
    if not read:
        raise ValueError("its compression cannot be decoded")
    return images[0] if images[0].ndim == 2 else images[0][..., 2::-1]


def _to_grey_or_rgb(page: tifffile.TiffPage, image: Array) -> Array:
    if page.axes.startswith("S"):
        image = np.moveaxis(image, 0, -1)
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        return cast(page.colormap.T[image.astype(int)] / 257, np.uint8)
    if image.dtype == bool:
        image = image * np.uint8(255)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return cast(white(image) - image, image.dtype)
    if page.photometric == PHOTOMETRIC.SEPARATED:
        paper = 1 - image / white(image)
        return cast(paper[..., :3] * paper[..., 3:4] * white(image), image.dtype)
    return image


class TiffStack(IndexedSource):
    """The pages of one TIFF file, without its embedded previews."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.files = [path]
        with _opened(path) as (tiff, complaints):
            self._pages = [i for i in range(len(tiff.pages)) if not _is_preview(tiff, i)]
            self._cut_off = complaints.count > 0
        self.count = len(self._pages)

    def frames(self, span: Span, monitor: Monitor, skim: Skim | None = None) -> Frames:
        yield from super().frames(span, monitor, skim)
        if self._cut_off:
            monitor.warn(f"{self.name}: damaged or cut off after {self.count} pages")

    def _read(self, indices: Iterator[int]) -> Iterator[Frame | InputError]:
        path = self.files[0]
        with _opened(path) as (tiff, _):
            for index in indices:
                try:
                    image = _read_page(tiff, path, self._pages[index], f"{path} page {index}")
                    yield Frame.from_image(image, index)
                except InputError as error:
                    yield error


def _is_preview(tiff: tifffile.TiffFile, index: int) -> bool:
    try:
        return index > 0 and tiff.pages[index].aspage().is_reduced
    except Exception:  # a damaged page is reported when it is read
        return False
