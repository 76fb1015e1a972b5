"""Remove a subject's shadows for Yale B, and score a folder of such results."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from bgmodel.core.arrays import Floats
from bgmodel.core.errors import InputError
from bgmodel.core.options import ShadowOptions
from bgmodel.core.text import listed
from bgmodel.io.outputs import Transaction, encode_png, tag_png
from bgmodel.io.sources import list_images, open_picture
from bgmodel.shadows.removal import remove_shadows
from bgmodel.subspace.model import KernelSubspace
from bgmodel.tools.batch.records import settings
from bgmodel.tools.batch.runner import Made, Product, Task, Work

from .face_metrics import SSIM_SIDE, FaceScores, dark_share, kept_detail, read_grey, ssim
from .layouts import Video
from .results import VideoResult
from .yale import TRAINING_SUBSETS, photos_of

SUBSPACE_FILE = "recognition.npz"  # in a subject's folder of results


@dataclass(frozen=True, eq=False)
class RelitFolder(Product):
    """This product is a subject's photos without shadows, in the folder `name`.

    A projection also gets the subspace for recognition, which sees only the training subsets.
    """

    options: ShadowOptions = field(default_factory=ShadowOptions)

    def settings(self, task: Task) -> dict[str, Any]:
        return settings(self.model, task.reading) | {"relights": not self.options.get("rank")}

    def make(self, work: Work, files: Transaction) -> Made:
        subject, folder, began = work.task.footage, work.folder / self.name, perf_counter()
        result = remove_shadows(photos_of(subject), **self.options, align=work.task.reading.align)  # type: ignore[misc]
        seconds = round(perf_counter() - began, 3)
        for name, image in zip(result.names, result.images, strict=True):
            files.add(
                folder / f"{Path(name).stem}.png", tag_png(encode_png(image), result.appearance)
            )
        known = {photo.name for photo in photos_of(subject, *TRAINING_SUBSETS)}
        training = [p for n, p in zip(result.names, result.originals, strict=True) if n in known]
        if result.subspace and training:
            subspace = KernelSubspace.of(self.model, standardise=False).fit(np.stack(training))
            files.add(folder / SUBSPACE_FILE, subspace.encode())
        return Made(self.name, {"aligned": result.aligned, "seconds": seconds})


class FaceScorer:
    """This scores one subset of one subject at a time.

    Recognition needs to know all the subjects.
    """

    def __init__(self, subjects: Sequence[Video]) -> None:
        self._subjects = [*dict.fromkeys(subject.footage for subject in subjects)]
        self._subspaces = cache(self._load_subspaces)

    def truths(self, video: Video) -> list[Path]:
        """Return the files on which the scores depend."""
        return [*photos_of(video.footage), *self._subjects]

    def __call__(self, video: Video, folder: Path) -> VideoResult:
        photos = _readable(
            [p for p in photos_of(video.footage, video.category) if p not in video.truths]
        )
        if not (video.truths and photos):
            return VideoResult(video, folder)
        try:
            frontal, results = read_grey(video.truths[0]), results_for([*photos], folder)
            pairs = [(read_grey(results[path]), photo) for path, photo in photos.items()]
            if {each.shape for pair in pairs for each in pair} != {frontal.shape}:
                raise InputError(f"{folder}: its pictures are not all of the frontal photo's size")
            if min(frontal.shape) < SSIM_SIDE:
                raise InputError(f"{video.footage}: SSIM needs {SSIM_SIDE} pixels on each side")
            recognition = self._recognition(video, folder, [*photos])
        except InputError as error:
            return VideoResult(video, folder, error=str(error))
        each = [(ssim(p, frontal), dark_share(p), kept_detail(p, photo)) for p, photo in pairs]
        similarity, dark, detail = np.mean(each, axis=0).tolist()
        return VideoResult(
            video, folder, video.truths[0], FaceScores(similarity, dark, recognition, detail)
        )

    def _recognition(self, video: Video, folder: Path, photos: list[Path]) -> float | None:
        """Return the share of the photos that are recognised.

        A photo is recognised if its own subject's subspace leaves the least residual.
        """
        subspaces = self._subspaces(folder.parent)
        if video.category in TRAINING_SUBSETS or video.name not in subspaces or len(subspaces) < 2:
            return None
        frames = np.stack([open_picture(photo, "the photo") for photo in photos])
        held = [np.square(each.transform(frames)).sum(axis=1) for each in subspaces.values()]
        return float(np.mean(np.argmax(held, axis=0) == [*subspaces].index(video.name)))

    def _load_subspaces(self, results: Path) -> dict[str, KernelSubspace]:
        paths = {subject.name: results / subject.name / SUBSPACE_FILE for subject in self._subjects}
        return {name: KernelSubspace.load(path) for name, path in paths.items() if path.is_file()}


def results_for(photos: Sequence[Path], folder: Path) -> dict[Path, Path]:
    """Pair each photo with the picture in the folder that has its stem."""
    by_stem = {image.stem: image for image in list_images(folder)}
    if missing := [photo.name for photo in photos if photo.stem not in by_stem]:
        raise InputError(f"{folder}: no result for {listed(missing)}")
    return {photo: by_stem[photo.stem] for photo in photos}


def _readable(photos: Sequence[Path]) -> dict[Path, Floats]:
    """Read the photos, without the damaged ones. Removing the shadows has warned of those."""
    pictures = {}
    for photo in photos:
        with suppress(InputError):
            pictures[photo] = read_grey(photo)
    return pictures
