"""Read HEIC photos through libheif, which turns them upright."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pillow_heif

from bgmodel.core.errors import InputError
from bgmodel.core.frames import Appearance, check_size, too_large

from .photos import ORIENTATION, date_in, decoding, in_srgb, parse_exif, read_bytes
from .stack import Profiled, Stack, attempts


class Heic(Stack):
    """A HEIC file has one photo, or a burst. Thumbnails, depth maps and gain maps do not count."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        file = self._open()
        self.count = len(file)
        if not self.count:
            raise InputError(f"{path}: holds no readable picture")
        exif = parse_exif(file.info.get("exif"))
        self._orientation = exif.get(ORIENTATION, 1)
        self._appearance = Appearance(file.info.get("icc_profile") or None, date=date_in(exif))

    def appearance(self) -> Appearance:
        return self._appearance

    def orientation(self) -> object:
        return self._orientation

    def read(self, numbers: Iterable[int]) -> Iterator[Profiled | InputError]:
        return attempts(self._read, numbers)

    def _read(self, number: int) -> Profiled:
        with decoding(self.path):
            image = self._open()[number]
            check_size(self.path, *image.size)
            pixels = np.array(image)
        info: dict[str, Any] = image.info
        profile, coding = info.get("icc_profile") or None, info.get("nclx_profile")
        if coding and not profile:
            pixels = in_srgb(pixels, coding["color_primaries"], coding["transfer_characteristics"])
        return pixels, profile

    def _open(self) -> pillow_heif.HeifFile:
        with decoding(self.path):
            try:
                return pillow_heif.open_heif(read_bytes(self.path), convert_hdr_to_8bit=False)
            except RuntimeError as error:
                if "exceeds the maximum image size" in str(error):
                    raise too_large(self.path) from error
                raise
