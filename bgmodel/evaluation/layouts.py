"""Finding the sequences of a data set, their ground truths, and other tools' results."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import InputError
from ..filetypes import is_video
from ..sources import list_folder, list_images
from .cdnet import RANGE_FILE

SUBMISSION = "RESULT_background"
NOT_SEQUENCES = ("gt", "masks", "groundtruth")


@dataclass(frozen=True)
class Video:
    category: str
    name: str
    footage: Path
    truths: tuple[Path, ...]  # true backgrounds
    mask_truths: Path | None = None  # the folder of true masks

    @property
    def label(self) -> str:
        return f"{self.category}/{self.name}"


def find_videos(dataset: Path) -> list[Video]:
    """Every sequence below `dataset`. Those directly in it have its name as their category."""
    if not dataset.is_dir():
        raise InputError(f"{dataset}: {'not a folder' if dataset.exists() else 'no such folder'}")
    root = dataset.resolve()
    videos = _search(root, root)
    if not videos:
        raise InputError(f"{dataset}: holds no videos or folders of frames")
    uses = Counter(video.label.casefold() for video in videos)
    return [
        video if uses[video.label.casefold()] == 1 else replace(video, name=video.footage.name)
        for video in videos
    ]


def _search(folder: Path, root: Path) -> list[Video]:
    is_ours = folder != root and (folder / ".bgmodel").exists()
    is_circular = any(folder.resolve() == parent.resolve() for parent in folder.parents)
    if is_ours or is_circular:
        return []
    entries, images = list_folder(folder), list_images(folder)
    clips = [entry for entry in entries if is_video(entry) and not entry.is_dir()]
    inside = _in_truth_folder(folder)
    beside = [image for image in images if image.stem.lower().startswith("gt")]
    mask_truths = _mask_truths(folder)

    def as_sequence(footage: Path, truths: list[Path]) -> list[Video]:
        found = tuple(truths) or _truths_by_name(folder.name, folder.parent, root)
        return [Video(_category(folder.parent, root), folder.name, footage, found, mask_truths)]

    if (folder / "input").is_dir():
        # CDnet keeps its region of interest where SBMnet keeps its truths.
        return as_sequence(folder / "input", inside + [i for i in images if i.stem != "ROI"])
    videos = [
        Video(_category(folder, root), clip.stem, clip, _truths_by_name(clip.stem, folder, root))
        for clip in clips
    ]
    has_truths = mask_truths or (folder != root and (inside or beside))
    if len(videos) == 1 and not videos[0].truths and has_truths:
        return as_sequence(clips[0], inside + beside)
    for entry in entries:
        if entry.is_dir() and entry.name.lower() not in NOT_SEQUENCES:
            videos += _search(entry, root)
    return as_sequence(folder, inside) if images and not videos else videos


def _category(parent: Path, root: Path) -> str:
    return parent.relative_to(root).as_posix() if root in parent.parents else root.name


def _mask_truths(folder: Path) -> Path | None:
    """CDnet's folder of true masks, known by the range beside it or by its files' names."""
    truths = folder / "groundtruth"
    if not truths.is_dir():
        return None
    if (folder / RANGE_FILE).exists():
        return truths
    images = list_images(truths)
    return truths if any(re.fullmatch(r"gt[0-9]{6}", image.stem) for image in images) else None


def _in_truth_folder(folder: Path) -> list[Path]:
    truths = [path for path in list_folder(folder) if path.name.lower() == "gt" and path.is_dir()]
    return [image for path in truths for image in list_images(path)]


def _truths_by_name(name: str, folder: Path, root: Path) -> tuple[Path, ...]:
    """GT_<name> or <name>_truth beside the sequence, or those or <name> in a GT folder above it."""
    if not folder.is_relative_to(root):
        return ()
    stems = (f"GT_{name}", f"{name}_truth")
    above = [image for place in dict.fromkeys((folder, root)) for image in _in_truth_folder(place)]
    return (
        *(image for image in list_images(folder) if image.stem in stems),
        *(image for image in above if image.stem in (*stems, name)),
    )


def find_result(video: Video, results: Path) -> Path | None:
    """Another tool's image: in a submission tree, or named after the video."""
    for base in _places(video, results):
        if (base / video.name).is_dir():
            images = list_images(base / video.name)
            for image in images:
                if image.stem == SUBMISSION or len(images) == 1:
                    return image
        for image in list_images(base) if base.is_dir() else ():
            if image.stem in (video.name, f"{video.name}_background"):
                return image
    return None


def find_masks(video: Video, results: Path) -> Path | None:
    """Another tool's folder of masks, in a submission tree or named after the video."""
    folders = (base / video.name for base in _places(video, results))
    return next((folder for folder in folders if folder.is_dir()), None)


def _places(video: Video, results: Path) -> tuple[Path, ...]:
    return results / "results" / video.category, results / video.category, results
