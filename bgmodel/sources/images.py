"""Image files: reading one, and finding those in a folder."""

import io
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from ..arrays import Array
from ..errors import InputError, cause
from ..filetypes import TIFF_SUFFIXES, UNSUPPORTED_SUFFIXES, is_image, is_video
from ..frames import Frame, as_image, check_size, too_large
from ..stamp import is_stamped
from ..threads import parallel_map
from .source import IndexedSource

_warning_filters = threading.Lock()  # they are global to the process


def list_folder(folder: Path) -> list[Path]:
    """A folder's entries without the hidden ones, in natural order (2 before 10)."""
    from natsort import natsorted, ns

    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: {cause(error)}") from error
    return natsorted(entries, key=lambda path: path.stem, alg=ns.IGNORECASE)


def list_images(folder: Path) -> list[Path]:
    return [path for path in list_folder(folder) if is_image(path) and not path.is_dir()]


def list_videos(folder: Path) -> list[Path]:
    return [path for path in list_folder(folder) if is_video(path) and not path.is_dir()]


def without_own_output(paths: Sequence[Path]) -> list[Path]:
    """Drop the pictures that bgmodel wrote, unless there are no others."""
    return [path for path in paths if not is_stamped(path)] or list(paths)


def read_image(path: Path) -> Array:
    """An upright grey (H, W) or RGB (H, W, 3) picture in the file's own depth."""
    suffix = path.suffix.lower()
    if suffix in UNSUPPORTED_SUFFIXES and path.exists():
        raise InputError(
            f"{path}: {suffix[1:].upper()} is not supported; convert it to TIFF, PNG or JPEG"
        )
    if suffix in TIFF_SUFFIXES:
        from .tiff import read_tiff

        return read_tiff(path)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {cause(error)}") from error
    grey = _inspect(path, data)
    image = decode(data, cv2.IMREAD_GRAYSCALE if grey else cv2.IMREAD_ANYCOLOR)
    if image is None:
        raise InputError(f"{path}: damaged or cut off")
    return as_image(image, path)


def decode(data: bytes, colours: int = cv2.IMREAD_ANYCOLOR) -> Array | None:
    """Decode from bytes: unlike `imread`, that refuses a half-written JPEG."""
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYDEPTH | colours)
    except cv2.error:
        return None
    return image if image is None or image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2RGB)


def _inspect(path: Path, data: bytes) -> bool:
    """Check the header before any pixel is allocated. Returns whether the picture is grey."""
    from PIL import Image

    try:
        with _warning_filters, warnings.catch_warnings(action="ignore"):
            header = Image.open(io.BytesIO(data))
    except Image.DecompressionBombError as error:
        raise too_large(path) from error
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {'not a readable image' if data else 'empty file'}") from error
    check_size(path, *header.size)
    if header.format == "PNG" and b"IEND" not in data:  # libpng would complain on stderr
        raise InputError(f"{path}: damaged or cut off")
    return header.mode in ("1", "L", "LA")


class ImageFiles(IndexedSource):
    """One frame per file, decoded on several threads."""

    def __init__(self, paths: Iterable[Path], name: str) -> None:
        self.name = name
        self.files = list(paths)
        self.count = len(self.files)

    def label(self, index: int) -> str:
        return self.files[index].name

    def _read(self, indices: Iterator[int]) -> Iterator[Frame | InputError]:
        return parallel_map(self._read_one, indices)

    def _read_one(self, index: int) -> Frame | InputError:
        try:
            return Frame.from_image(read_image(self.files[index]), index)
        except InputError as error:
            return error
