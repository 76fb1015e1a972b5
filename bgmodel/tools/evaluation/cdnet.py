"""Read CDnet's files: frames, truths and masks that share a number, and the scored range."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from bgmodel.core.errors import InputError, cause
from bgmodel.io.sources import list_images

RANGE_FILE, REGION_FILE = "temporalROI.txt", "ROI.bmp"
LONGEST_RANGE_FILE = 1000  # bytes; it holds two numbers
EVERY_FRAME = range(10**18)


def mask_name(number: int) -> str:
    return f"bin{number:06}.png"


def number_in(path: Path) -> int | None:
    """Return the number that ends a file's name, as in gt000123.png."""
    digits = path.stem[len(path.stem.rstrip("0123456789")) :]
    return int(digits) if digits else None


def numbered_images(folder: Path) -> dict[int, Path]:
    """Return a folder's images by the numbers that end their names."""
    images: dict[int, Path] = {}
    for image in list_images(folder):
        number = number_in(image)
        if number is not None and images.setdefault(number, image) != image:
            raise InputError(f"{images[number]} and {image.name} are both for frame {number}")
    return images


def frame_numbers(files: Sequence[Path]) -> Sequence[int]:
    """Return each frame's number by its index.

    That is the number in a name such as in000123, or else a count from 1.
    """
    numbers = [int(file.stem[2:]) for file in files if re.fullmatch(r"in[0-9]+", file.stem)]
    return numbers if len(set(numbers)) == len(files) > 0 else EVERY_FRAME[1:]


def scored_range(sequence: Path) -> range:
    """Return the numbers of the frames that count.

    All do, unless the sequence's folder names a range.
    """
    path = sequence / RANGE_FILE
    if not path.exists():
        return EVERY_FRAME
    if not path.is_file():
        raise InputError(f"{path}: not a plain file")
    try:
        with path.open("rb") as file:
            data = file.read(LONGEST_RANGE_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: {cause(error)}") from error
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    found = re.fullmatch(r"\s*([0-9]{1,15})[\s,;]+([0-9]{1,15})\s*", text)
    if not found or len(data) > LONGEST_RANGE_FILE or int(found[1]) > int(found[2]):
        raise InputError(
            f"{path}: expected the first and the last scored frame, such as '470 1700', "
            f"not {text[:40]!r}"
        )
    return range(int(found[1]), int(found[2]) + 1)
