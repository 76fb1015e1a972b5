"""Read camera RAW files, through LibRaw."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bgmodel.core.arrays import Array
from bgmodel.core.errors import InputError, require
from bgmodel.core.frames import Appearance, check_size

from .photos import decoding, read_bytes, valid_date
from .stack import Profiled, Stack, attempts

SRGB_CURVE = (2.4, 12.92)  # its power, and the slope of its toe


class RawDeveloper:
    """This develops all the files of one input alike, with the white balance of the first."""

    def __init__(self, first: Path) -> None:
        self._rawpy = require("rawpy", extra="raw", purpose=f"{first}: camera RAW")
        with self._opened(first) as raw:
            balances = (raw.camera_whitebalance, raw.daylight_whitebalance, [1.0] * 4)
            self._balance = list(next(each for each in balances if min(each[:3]) > 0))

    def date(self, path: Path) -> str | None:
        with self._opened(path) as raw, suppress(AttributeError, ValueError, OSError):
            if raw.other.timestamp.year > 1970:
                return valid_date(f"{raw.other.timestamp:%Y:%m:%d %H:%M:%S}")
        return None

    def develop(self, path: Path) -> Array:
        """Return the upright picture in 16-bit sRGB. Nothing is adjusted to its own brightness."""
        with self._opened(path) as raw:
            return raw.postprocess(
                output_bps=16,
                gamma=SRGB_CURVE,
                user_wb=self._balance,
                no_auto_bright=True,
                adjust_maximum_thr=0,
            )

    @contextmanager
    def _opened(self, path: Path) -> Iterator[Any]:
        data = read_bytes(path)
        with decoding(path), self._rawpy.RawPy() as raw:
            try:
                raw.open_buffer(io.BytesIO(data))
                check_size(path, raw.sizes.raw_width, raw.sizes.raw_height)
                yield raw
            except self._rawpy.LibRawFileUnsupportedError as error:
                raise InputError(f"{path}: not a RAW format that LibRaw supports") from error


class Raw(Stack):
    """This is one camera RAW file."""

    def __init__(self, path: Path, developer: RawDeveloper) -> None:
        super().__init__(path)
        self._developer = developer

    def appearance(self) -> Appearance:
        return Appearance(date=self._developer.date(self.path))

    def read(self, numbers: Iterable[int]) -> Iterator[Profiled | InputError]:
        return attempts(lambda _: (self._developer.develop(self.path), None), numbers)
