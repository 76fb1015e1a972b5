"""Turn photos of one object into the same photos without shadows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Unpack

import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Mask, cast, conform, to_grey, white
from bgmodel.core.frames import PLAIN, Appearance
from bgmodel.core.monitor import Monitor, Progress
from bgmodel.core.options import ShadowOptions, spelled_out
from bgmodel.core.settings import Model, Span
from bgmodel.core.text import counted, listed
from bgmodel.core.threads import parallel_map
from bgmodel.io.sources import Footage, FrameSource, ImageFiles, SizeCounts, open_source
from bgmodel.subspace.fitting import SubspaceFit, check_available
from bgmodel.subspace.matrix import DataMatrix
from bgmodel.subspace.model import KernelSubspace
from bgmodel.subspace.samples import Samples

from .alignment import find_views, in_common_position, in_own_position
from .relighting import evenly_lit, relight
from .strangers import unlike_the_rest


@dataclass(frozen=True, eq=False)
class Relit:
    """This holds photos without their shadows. The first three fields are in the same order."""

    images: tuple[Array, ...]
    originals: tuple[Array, ...]
    names: tuple[str, ...]
    """These are file names, or 'frame 0' and so on."""
    warnings: tuple[str, ...] = ()
    aligned: bool = False
    """This says whether some photos were out of line.

    Every result is in its own photo's position.
    """
    appearance: Appearance = PLAIN
    """This is the input's colour profile and pixel shape, for writing the results."""
    subspace: KernelSubspace | None = None
    """With `rank` or `refine`, this is the model on which the aligned photos were projected."""


@spelled_out("shadows")
def remove_shadows(
    photos: Footage, *, progress: Progress | None = None, **options: Unpack[ShadowOptions]
) -> Relit:
    """Remove the shadows from photos of one face or object under different lights.

    By default each photo is relit evenly, at one brightness, and keeps its own fine detail.
    With `rank` or `refine` it is projected on the paper's subspace instead. All the photos are
    held in memory.

    Args:
        photos: A folder or list of images, or an (N, H, W) or (N, H, W, 3) array.
        progress: As for `estimate`.

    Returns:
        A `Relit`, whose `images` have the shape and the type of the photos.
    """
    check_available(model := model_for(options))
    with Monitor(progress) as own:
        source = open_source(photos, options.get("channel"))
        names, originals = _read(source, options.get("channel"))
        views = find_views(originals, options.get("align"), blurs=not _relights(options))
        aligned = list(map(in_common_position, originals, views))
        is_odd = unlike_the_rest(aligned)
        if odd := [*compress(names, is_odd)]:
            fate = "left unchanged" if _relights(options) else "distorted by the projection"
            monitor.warn(
                f"{counted(len(odd), 'photo')} could not be aligned with the others, and so "
                f"{'is' if len(odd) == 1 else 'are'} {fate}: {listed(odd, len(odd))}. Check that "
                "they show the same face in the same position"
            )
        if _relights(options):
            subspace, images = None, _relit(originals, aligned, views, is_odd, model)
        else:
            subspace, _ = _fitted(aligned, model)
            images = list(map(in_own_position, _projections(aligned, subspace), views))
    return Relit(
        tuple(images),
        tuple(originals),
        tuple(names),
        tuple(own.warnings),
        any(view.moved for view in compress(views, ~is_odd)),
        source.appearance,
        subspace,
    )


def _relit(
    photos: list[Array], aligned: list[Array], views: list[View], is_odd: Mask, model: Model
) -> list[Array]:
    """Relight the photos.

    The object is warped to each, so that a photo's own detail is never resampled.
    """
    alike = [*compress(aligned, ~is_odd)]
    even = evenly_lit(alike, np.abs(_fitted(alike, model)[1].mixing[0]))
    if even is None:
        return photos
    peak = float(max(photo.max() for photo in photos))

    def relit(number: int) -> Array:
        photo = photos[number]
        return (
            photo if is_odd[number] else relight(photo, in_own_position(even, views[number]), peak)
        )

    return list(parallel_map(relit, range(len(photos))))


def _relights(options: ShadowOptions) -> bool:
    return options.get("rank") is None and options.get("refine") is None


def model_for(options: ShadowOptions) -> Model:
    """Return the subspace to fit.

    Relighting starts from the one of rank 1, and by default from PCA's: it rests on the brightest
    photos, while a kernel favours the many dark ones, which resemble each other.
    """
    is_plain = _relights(options) and options.get("gamma") is None
    kernel = options.get("kernel") or ("pca" if is_plain else None)
    rank = 1 if _relights(options) else options.get("rank")
    return Model.of({**options, "method": "global", "kernel": kernel, "rank": rank})


def _read(source: FrameSource, channel: int | None) -> tuple[list[str], list[Array]]:
    """Return the names and pictures of the photos, without masks, unlit shots and odd sizes."""
    if isinstance(source, ImageFiles):
        source = _without_ambient(source, channel)
    sizes, frames = SizeCounts(), []
    expected = source.expected_count(Span())
    for frame in monitor.track("Reading", source.frames(Span()), expected):
        sizes.add(frame)
        frames.append(frame)
    sizes.warn_about_others(sizes.prevailing, source)
    frames = [frame for frame in frames if frame.size == sizes.prevailing]
    masks = [frame.index for frame in frames if _is_mask(frame.picture())]
    if 0 < len(masks) < len(frames) / 2:
        names = listed([source.label(index) for index in masks])
        monitor.warn(f"left out {names}: only black and white, so a mask and not a photo")
        frames = [frame for frame in frames if frame.index not in masks]
    if len(frames) == 1:
        monitor.warn(f"{source.name}: one photo cannot show what lies in its shadows")

    pictures = [frame.picture() for frame in frames]
    ndim, depth = Counter((p.ndim, p.dtype) for p in pictures).most_common(1)[0][0]
    return [source.label(f.index) for f in frames], [conform(p, ndim, depth) for p in pictures]


def _is_mask(picture: Array) -> bool:
    """Return whether a picture is a mask.

    A mask is nearly all black or at its brightest, and has some of each.
    """
    grey = to_grey(picture[::2, ::2])
    black, bright = np.mean(grey < 0.05 * grey.max()), np.mean(grey > 0.95 * grey.max())
    return bool(min(black, bright) > 0.02 and black + bright > 0.95)


def _without_ambient(source: ImageFiles, channel: int | None) -> ImageFiles:
    """Leave out Yale B's shot of each subject with every lamp off, which shows no face."""
    ambient = [path for path in source.files if path.stem.lower().endswith("_ambient")]
    if not 0 < len(ambient) < source.count:
        return source
    monitor.warn(f"left out the unlit shot {listed([path.name for path in ambient])}")
    return ImageFiles([path for path in source.files if path not in ambient], source.name, channel)


def _fitted(photos: list[Array], model: Model) -> tuple[KernelSubspace, SubspaceFit]:
    """Fit the subspace of the uncentred photos, scaled to 0..1."""
    scale = max(map(white, photos))
    chunks = [
        p[None] if p.dtype in (np.uint8, np.uint16) else p[None] / np.float64(scale) for p in photos
    ]
    samples = Samples(chunks[0])
    for chunk in chunks:
        samples.extend(chunk)
    subspace = KernelSubspace.of(model, standardise=False)
    subspace.rank = subspace.rank if model.rank_was_given else min(subspace.rank, len(photos))
    fit, _ = subspace.fit_matrix(
        DataMatrix(samples, samples.shape, samples.white, standardise=False)
    )
    return subspace.release_frames(), fit


def _projections(photos: list[Array], subspace: KernelSubspace) -> Iterator[Array]:
    low, high = min(photo.min() for photo in photos), max(photo.max() for photo in photos)
    for photo in photos:
        (projection,) = subspace.project(photo[None].astype(np.float64))
        yield cast(projection.clip(low, high), photo.dtype)
