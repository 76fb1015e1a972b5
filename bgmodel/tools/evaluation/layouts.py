"""Find the sequences of a data set, their ground truths, and other tools' results."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from bgmodel.core.errors import InputError
from bgmodel.core.filetypes import is_video
from bgmodel.io.sources import list_folder, list_images
from bgmodel.tools.batch.records import RECORDS_FOLDER

from .cdnet import RANGE_FILE

SUBMISSION = "RESULT_background"
NOT_SEQUENCES = ("gt", "masks", "groundtruth")


@dataclass(frozen=True)
class Video:
    """This is one sequence of a data set, with its ground truths."""

    category: str
    name: str
    footage: Path
    truths: tuple[Path, ...]  # true backgrounds
    mask_truths: Path | None = None  # the folder of true masks

    @property
    def label(self) -> str:
        return f"{self.category}/{self.name}"


class ImageIndex:
    """The index finds images by name. It lists a folder once, however many videos look into it."""

    def __init__(self) -> None:
        self._by_stem = cache(_images_by_stem)
        self.truth_folders = cache(_truth_folders)

    def named(self, folder: Path, *stems: str) -> list[Path]:
        return [image for stem in stems for image in self._by_stem(folder).get(stem, ())]


def _images_by_stem(folder: Path) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    for image in list_images(folder):
        found.setdefault(image.stem, []).append(image)
    return found


def _truth_folders(folder: Path) -> list[Path]:
    return [path for path in list_folder(folder) if path.name.lower() == "gt" and path.is_dir()]


def find_videos(dataset: Path) -> list[Video]:
    """Return every sequence below `dataset`.

    Those directly in it have its name as their category.
    """
    if not dataset.is_dir():
        raise InputError(f"{dataset}: {'not a folder' if dataset.exists() else 'no such folder'}")
    root = dataset.resolve()
    videos = _search(root, root, ImageIndex())
    if not videos:
        raise InputError(f"{dataset}: holds no videos or folders of frames")
    uses = Counter(video.label.casefold() for video in videos)
    return [
        video if uses[video.label.casefold()] == 1 else replace(video, name=video.footage.name)
        for video in videos
    ]


def _search(folder: Path, root: Path, index: ImageIndex) -> list[Video]:
    """Return the sequences in a folder and below it, in any of the known layouts."""
    is_ours = folder != root and (folder / RECORDS_FOLDER).exists()
    is_circular = any(folder.resolve() == parent.resolve() for parent in folder.parents)
    if is_ours or is_circular:
        return []
    entries, images = list_folder(folder), list_images(folder)
    clips = [entry for entry in entries if is_video(entry) and not entry.is_dir()]
    inside = [image for truths in index.truth_folders(folder) for image in list_images(truths)]
    beside = [image for image in images if image.stem.lower().startswith("gt")]
    mask_truths = _mask_truths(folder)

    def as_sequence(footage: Path, truths: list[Path]) -> list[Video]:
        found = tuple(truths) or _truths_by_name(folder.name, folder.parent, root, index)
        return [Video(_category(folder.parent, root), folder.name, footage, found, mask_truths)]

    if (folder / "input").is_dir():
        # CDnet keeps its region of interest where SBMnet keeps its truths.
        return as_sequence(folder / "input", inside + [i for i in images if i.stem != "ROI"])
    videos = [
        Video(
            _category(folder, root),
            clip.stem,
            clip,
            _truths_by_name(clip.stem, folder, root, index),
        )
        for clip in clips
    ]
    has_truths = mask_truths or (folder != root and (inside or beside))
    if len(videos) == 1 and not videos[0].truths and has_truths:
        return as_sequence(clips[0], inside + beside)
    for entry in entries:
        if entry.is_dir() and entry.name.lower() not in NOT_SEQUENCES:
            videos += _search(entry, root, index)
    return as_sequence(folder, inside) if images and not videos else videos


def _category(parent: Path, root: Path) -> str:
    return parent.relative_to(root).as_posix() if root in parent.parents else root.name


def _mask_truths(folder: Path) -> Path | None:
    """Return CDnet's folder of true masks, known by the range beside it or by its files' names."""
    truths = folder / "groundtruth"
    if not truths.is_dir():
        return None
    if (folder / RANGE_FILE).exists():
        return truths
    images = list_images(truths)
    return truths if any(re.fullmatch(r"gt[0-9]{6}", image.stem) for image in images) else None


def _truths_by_name(name: str, folder: Path, root: Path, index: ImageIndex) -> tuple[Path, ...]:
    """Find a sequence's truths by their names.

    They are GT_<name> or <name>_truth beside it, or those or <name> in a GT folder above it.
    """
    if not folder.is_relative_to(root):
        return ()
    stems = (f"GT_{name}", f"{name}_truth")
    above = [each for place in dict.fromkeys((folder, root)) for each in index.truth_folders(place)]
    return (
        *index.named(folder, *stems),
        *(image for place in above for image in index.named(place, *stems, name)),
    )


class TheirResults:
    """This finds another tool's results: in a submission tree, or named after the videos."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._index = folder, ImageIndex()

    def background(self, video: Video) -> Path | None:
        for base in self._places(video):
            images = list_images(base / video.name) if (base / video.name).is_dir() else []
            own = [image for image in images if image.stem == SUBMISSION or len(images) == 1]
            if found := own or self._index.named(base, video.name, f"{video.name}_background"):
                return found[0]
        return None

    def photos(self, subject: Video) -> Path | None:
        """Return a subject's folder, as `shadows` writes it, or within one of our settings."""
        folders = (base / subject.name for base in (self._folder / "results", self._folder))
        own = self._folder if self._folder.resolve().name == subject.name else None
        return next(filter(Path.is_dir, folders), own)

    def folder(self, video: Video) -> Path | None:
        folders = (base / video.name for base in self._places(video))
        return next(filter(Path.is_dir, folders), None)

    def _places(self, video: Video) -> list[Path]:
        bases = (self._folder / "results" / video.category, self._folder / video.category)
        return [*filter(Path.is_dir, bases), self._folder]
