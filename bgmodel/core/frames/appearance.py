"""Hold what a viewer needs, beside the pixels, to show a result as it showed the input."""

from dataclasses import dataclass
from fractions import Fraction

BT709, UNSPECIFIED, SRGB = 1, 2, 13  # codes of ITU-T H.273


@dataclass(frozen=True)
class ColourTags:
    """These codes of ITU-T H.273 say how a video's values stand for colours."""

    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int = BT709
    full_range: bool = False


@dataclass(frozen=True)
class Appearance:
    """Only this metadata is carried over from an input to a result, so a GPS position never is."""

    profile: bytes | None = None  # ICC; None stands for sRGB
    pixel_aspect: Fraction = Fraction(1)  # an upright pixel's width over its height
    date: str | None = None  # as EXIF spells it: 2020:01:02 03:04:05
    colours: ColourTags = ColourTags()
    full_scale: bool = False  # white is the type's largest value, as it need not be in sensor data


PLAIN = Appearance()
