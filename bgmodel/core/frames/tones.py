"""Convert HDR and wide-gamut video to sRGB, and back. The curves are those of ITU-R BT.2100."""

from dataclasses import dataclass
from functools import cache
from typing import Literal, Self

import cv2
import numpy as np
from numpy.typing import ArrayLike

from bgmodel.core.arrays import Array, Floats, cast, white

Transfer = Literal["hlg", "pq", "sdr"]
Gamut = Literal["bt2020", "p3", "srgb"]
TRANSFERS: dict[int, Transfer] = {16: "pq", 18: "hlg"}  # by their codes in ITU-T H.273
GAMUTS: dict[int, Gamut] = {1: "srgb", 9: "bt2020", 12: "p3"}

PEAK_LIGHT = 1000 / 203  # of an HDR display, over diffuse white: BT.2408's nits
KNEE_LIGHT = 0.75  # share of white, in linear light, up to which tones are kept as they are
HLG_GAMMA = 1.2  # the system gamma for that display
LUMINANCE = np.array([[0.2627, 0.6780, 0.0593]], np.float32)  # of BT.2020's red, green and blue
TO_SRGB: dict[Gamut, ArrayLike] = {
    "bt2020": [[1.6605, -0.5876, -0.0729], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1188]],
    "p3": [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0982]],
    "srgb": np.eye(3),
}
TABLE_STEPS = 2**16  # of the tables
ROWS_AT_ONCE = 64  # converted at a time, so that the floats stay in the cache


@dataclass(frozen=True)
class ToneMapping:
    """A tone mapping says how a video's RGB values stand for light, if not as in sRGB."""

    transfer: Transfer
    gamut: Gamut

    @classmethod
    def of(cls, primaries: int, transfer_code: int) -> Self | None:
        """Return the mapping for a file's colour codes, or None for ordinary colours."""
        transfer = TRANSFERS.get(transfer_code, "sdr")
        gamut = GAMUTS.get(primaries, "srgb" if transfer == "sdr" else "bt2020")
        return None if (transfer, gamut) == ("sdr", "srgb") else cls(transfer, gamut)

    def to_srgb(self, image: Array) -> Array:
        """Return the 8- or 16-bit picture for an ordinary screen, with compressed highlights."""
        result = np.empty_like(image)
        light, signal = _light(self.transfer, image.dtype), _srgb_signal(image.dtype)
        for top in range(0, len(image), ROWS_AT_ONCE):
            rows: Floats = light.take(image[top : top + ROWS_AT_ONCE])
            if self.transfer == "hlg":
                rows *= cv2.transform(rows, LUMINANCE)[..., None] ** np.float32(HLG_GAMMA - 1)
            rows = cv2.transform(rows, np.array(TO_SRGB[self.gamut], np.float32))
            if self.transfer != "sdr":
                brightest = _brightest(rows)
                rows *= _compress(brightest) / brightest
            steps = np.clip(rows * (TABLE_STEPS - 1) + 0.5, 0, TABLE_STEPS - 1).astype(np.uint16)
            result[top : top + ROWS_AT_ONCE] = signal.take(steps)
        return result

    def from_srgb(self, image: Array) -> Array:
        """Convert an sRGB picture back to the video's values.

        Colours that sRGB could not hold stay lost.
        """
        light = _light("sdr", image.dtype).take(image)
        if self.transfer != "sdr":
            brightest, scale = _brightest(light), np.linspace(KNEE_LIGHT, PEAK_LIGHT, 1024)
            light *= np.interp(brightest, _compress(scale), scale) / brightest
        light = np.maximum(light @ np.linalg.inv(np.array(TO_SRGB[self.gamut])).T, 1e-12)
        if self.transfer == "hlg":
            light *= (light @ LUMINANCE.T) ** (1 / HLG_GAMMA - 1)
        table = _light(self.transfer, image.dtype)
        return cast(np.interp(light, table, np.arange(len(table))), image.dtype)


def _brightest(light: Array) -> Array:
    """Return each pixel's largest channel, and at least the knee. Scaling by it keeps the hue."""
    red, green, blue = cv2.split(light)
    return np.maximum(np.maximum(red, green), np.maximum(blue, np.float32(KNEE_LIGHT)))[..., None]


def _compress(light: Array) -> Array:
    """Apply Reinhard's curve above the knee, which takes the peak to white."""
    over, top = (
        (light - KNEE_LIGHT) / (1 - KNEE_LIGHT),
        (PEAK_LIGHT - KNEE_LIGHT) / (1 - KNEE_LIGHT),
    )
    return KNEE_LIGHT + (1 - KNEE_LIGHT) * np.minimum(over * (1 + over / top**2) / (1 + over), 1)


@cache
def _light(transfer: Transfer, dtype: np.dtype[np.generic]) -> Array:
    """Return the linear light of each value. Diffuse white is 1, for HLG after the system gamma."""
    signal = np.linspace(0, 1, 2 ** (8 * dtype.itemsize))
    if transfer == "hlg":
        bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        light = np.where(signal <= 0.5, signal**2 / 3, bright) * PEAK_LIGHT ** (1 / HLG_GAMMA)
    elif transfer == "pq":
        root = signal ** (1 / 78.84375)
        ratio = np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)
        light = ratio ** (1 / 0.1593017578125) * 10 * PEAK_LIGHT
    else:
        light = np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
    return light.astype(np.float32)


@cache
def _srgb_signal(dtype: np.dtype[np.generic]) -> Array:
    """Return the table from linear light to sRGB values of this type."""
    light = np.linspace(0, 1, TABLE_STEPS)
    signal = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return cast(signal * white(np.ones(1, dtype)), dtype)
