"""Read the layout of Extended Yale B: a folder for each subject, with the light in each name."""

import math
import re
from pathlib import Path

from bgmodel.io.sources import list_folder, list_images
from bgmodel.tools.batch.records import RECORDS_FOLDER

from .layouts import Video

SUBSET_BOUNDS = 12, 25, 52, 77  # degrees between the light and the camera's axis, each included
SUBSETS = [f"subset{number}" for number in range(1, len(SUBSET_BOUNDS) + 2)]
TRAINING_SUBSETS = SUBSETS[:2]  # for recognition, which is tested on the others
SEARCH_DEPTH = 2  # levels of folders, below the one that is given, in which subjects are looked for

_LIGHT = re.compile(r"P00A([+-][0-9]{3})E([+-][0-9]{2})$")  # azimuth and elevation


def light_angle(photo: Path) -> float | None:
    """Return the light's angle from the camera's axis in degrees, if the photo's name gives it."""
    if not (found := _LIGHT.search(photo.stem)):
        return None
    cosine = math.prod(math.cos(math.radians(int(angle))) for angle in found.groups())
    return round(math.degrees(math.acos(cosine)), 6)


def photos_of(subject: Path, *subsets: str) -> list[Path]:
    """Return a subject's lit photos: all, or those of these subsets."""
    angles = {photo: light_angle(photo) for photo in list_images(subject)}
    return [
        photo
        for photo, angle in angles.items()
        if angle is not None
        and (not subsets or SUBSETS[sum(angle > bound for bound in SUBSET_BOUNDS)] in subsets)
    ]


def find_subjects(dataset: Path) -> list[Video]:
    """Return one item for each subset of each subject, or none if this is another data set.

    A subset takes the place of a category, and the frontally lit photo that of the truth.
    """
    subjects = _subject_folders(dataset.resolve(), SEARCH_DEPTH) if dataset.is_dir() else []
    return [
        Video(subset, subject.name, subject, _frontal(subject))
        for subset in SUBSETS
        for subject in subjects
        if photos_of(subject, subset)
    ]


def _frontal(subject: Path) -> tuple[Path, ...]:
    return tuple(photo for photo in photos_of(subject) if light_angle(photo) == 0)[:1]


def _subject_folders(folder: Path, depth: int) -> list[Path]:
    """Return the shallowest folders with lit photos, since deeper ones would be results."""
    if photos_of(folder):
        return [folder]
    inner = [path for path in list_folder(folder) if path.is_dir()] if depth else []
    inner = [path for path in inner if not (path / RECORDS_FOLDER).exists()]
    if subjects := [path for path in inner if photos_of(path)]:
        return subjects
    return next(filter(None, (_subject_folders(path, depth - 1) for path in inner)), [])
