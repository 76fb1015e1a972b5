"""What a viewer needs, beside the pixels, to show a result as it showed the input."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Appearance:
    """These are all that is carried over from an input, so its location never is."""

    profile: bytes | None = None  # ICC; None stands for sRGB
    pixel_aspect: Fraction = Fraction(1)  # an upright pixel's width over its height
    date: str | None = None  # as EXIF spells it: 2020:01:02 03:04:05


PLAIN = Appearance()
