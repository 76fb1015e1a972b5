"""Find the subjects in a folder, and write each one's results and contact sheet."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from bgmodel.core.arrays import Array, cast, to_8bit, to_rgb
from bgmodel.core.errors import InputError
from bgmodel.core.filetypes import is_stamped
from bgmodel.core.frames import resized, size_of, size_within
from bgmodel.io.outputs import encode_png, refuse_foreign, tag_png, write_files
from bgmodel.io.sources import list_folder, list_images

from .removal import Relit

SHEET = "contact_sheet.png"
SHEET_SIDE = 160  # pixels on the long side of one picture
SHEET_COLUMNS = 4  # of triples
GAP_PIXELS = 6  # pixels between triples


def find_subjects(folder: Path, output: Path) -> dict[Path, Path]:
    """Return each folder of photos, and where its results go."""
    if not folder.is_dir() or list_images(folder):
        return {folder: output}
    inner = [path for path in list_folder(folder) if path.is_dir()]
    subjects = {
        path: output / path.name
        for path in inner
        if path.resolve() != output.resolve() and list_images(path)
    }
    if not subjects:
        raise InputError(f"{folder}: holds neither images nor folders of images")
    return subjects


def export(result: Relit, folder: Path) -> None:
    """Write one subject's photos and their contact sheet into a folder."""
    look = replace(result.appearance, date=None)  # which is one photo's
    files = {
        folder / name: tag_png(encode_png(image), look)
        for name, image in zip(_file_names(result.names), result.images, strict=True)
    }
    if not is_stamped(folder / SHEET):  # by which a folder of earlier results is known
        for path in (*files, folder / SHEET):
            refuse_foreign(path)
    write_files(
        files | {folder / SHEET: tag_png(encode_png(contact_sheet(result)), look, stamp=True)}
    )


def _file_names(names: tuple[str, ...]) -> list[str]:
    """Name each result <stem>.png.

    Where stems collide, as for a.jpg and a.png, the whole name is kept.
    """
    short = [f"{Path(name).stem}.png" for name in names]
    uses = Counter(name.casefold() for name in (*short, SHEET))
    chosen: list[str] = []
    for name, candidate in zip(names, short, strict=True):
        if uses[candidate.casefold()] > 1:
            candidate = f"{name}.png"
            while uses[candidate.casefold()]:
                candidate = f"_{candidate}"
            uses[candidate.casefold()] = 1
        chosen.append(candidate)
    return chosen


def contact_sheet(result: Relit) -> Array:
    """Draw the original, the result and their difference for each photo.

    Mid-grey is no difference.
    """
    size = size_within(size_of(result.images[0]), SHEET_SIDE)
    pictures = (*result.originals, *result.images)
    small = np.stack([resized(to_rgb(p).astype(np.float32), size) for p in pictures])
    before, after = np.split(to_8bit(cast(small, pictures[0].dtype)), 2)
    triples = np.concatenate([before, after, 128 + after // 2 - before // 2], axis=2)

    columns = min(SHEET_COLUMNS, len(triples))
    rows = math.ceil(len(triples) / columns)
    blank = rows * columns - len(triples)
    padded = np.pad(
        triples, ((0, blank), (0, GAP_PIXELS), (0, GAP_PIXELS), (0, 0)), constant_values=255
    )
    return np.vstack([np.hstack(list(row)) for row in np.split(padded, rows)])
