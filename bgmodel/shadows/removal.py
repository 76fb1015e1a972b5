"""From photos of one object to the same photos without shadows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from bgmodel.camera.geometry import View
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats, cast, conform, to_grey, white
from bgmodel.core.frames import PLAIN, Appearance
from bgmodel.core.monitor import Monitor, Progress
from bgmodel.core.options import ShadowOptions, spelled_out
from bgmodel.core.settings import Model, Span
from bgmodel.core.text import listed
from bgmodel.core.threads import parallel_map
from bgmodel.io.sources import Census, Footage, FrameSource, ImageFiles, open_source
from bgmodel.subspace.fitting import check_available, fit_subspace
from bgmodel.subspace.lowrank.approximate import Coordinates
from bgmodel.subspace.lowrank.devices import on_device
from bgmodel.subspace.lowrank.gram import accumulate_gram, multiplier

from .alignment import find_views, restored, steadied
from .relighting import evenly_lit, relight


@dataclass(frozen=True, eq=False)
class Relit:
    """Photos without their shadows. The first three fields are in the same order."""

    images: tuple[Array, ...]
    originals: tuple[Array, ...]
    names: tuple[str, ...]
    """File names, or 'frame 0' and so on."""
    warnings: tuple[str, ...] = ()
    aligned: bool = False
    """Whether some photos were out of line. Every result is in its own photo's position."""
    appearance: Appearance = PLAIN
    """The input's colour profile and pixel shape, for writing the results."""


@spelled_out("shadows")
def remove_shadows(
    photos: Footage, *, progress: Progress | None = None, **options: Unpack[ShadowOptions]
) -> Relit:
    """Remove the shadows from photos of one face or object under different lights.

    By default each photo is relit evenly, at one brightness, and keeps its own fine detail.
    With `rank` or `refine` it is projected on the paper's subspace instead. All the photos are
    held in memory.
    """
    model = _model(options)
    with Monitor(progress) as own:
        source = open_source(photos, options.get("channel"))
        names, originals = _read(source, options.get("channel"))
        views = find_views(originals, names, options.get("align"), blurs=not _relights(options))
        aligned = list(map(steadied, originals, views))
        coefficients, mixing = _factor(aligned, model)
    if _relights(options):
        images = _relit(originals, aligned, views, mixing)
    else:
        images = list(map(restored, _projections(aligned, coefficients, mixing), views))
    return Relit(
        tuple(images),
        tuple(originals),
        tuple(names),
        tuple(own.warnings),
        any(view.moved for view in views),
        source.appearance,
    )


def _relit(
    photos: list[Array], aligned: list[Array], views: list[View], mixing: Floats
) -> list[Array]:
    """The object is brought to each photo, so that the photo's own detail is never resampled."""
    even = evenly_lit(aligned, np.abs(mixing[0]) if len(mixing) else np.zeros(len(photos)))
    if even is None:
        return photos
    peak = float(max(photo.max() for photo in photos))
    pairs = zip(photos, views, strict=True)
    return list(parallel_map(lambda pair: relight(pair[0], restored(even, pair[1]), peak), pairs))


def _relights(options: ShadowOptions) -> bool:
    return options.get("rank") is None and options.get("refine") is None


def _model(options: ShadowOptions) -> Model:
    """The subspace to fit.

    Relighting starts from the one of rank 1, and by default from PCA's: it rests on the brightest
    photos, while a kernel favours the many dark ones, which resemble each other.
    """
    is_plain = _relights(options) and options.get("gamma") is None
    kernel = options.get("kernel") or ("pca" if is_plain else None)
    rank = 1 if _relights(options) else options.get("rank")
    model = Model.of({**options, "method": "global", "kernel": kernel, "rank": rank})
    check_available(model)
    return model


def _read(source: FrameSource, channel: int | None) -> tuple[list[str], list[Array]]:
    if isinstance(source, ImageFiles):
        source = _without_ambient(source, channel)
    census, frames = Census(), []
    expected = source.expected_count(Span())
    for frame in monitor.track("Reading", source.frames(Span()), expected):
        census.add(frame)
        frames.append(frame)
    census.warn_about_others(census.prevailing, source)
    frames = [frame for frame in frames if frame.size == census.prevailing]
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
    """Nearly all of it is black or at its brightest, and some is each."""
    grey = to_grey(picture[::2, ::2])
    black, bright = np.mean(grey < 0.05 * grey.max()), np.mean(grey > 0.95 * grey.max())
    return bool(min(black, bright) > 0.02 and black + bright > 0.95)


def _without_ambient(source: ImageFiles, channel: int | None) -> ImageFiles:
    """Yale B has a shot of each subject with every lamp off, which shows no face."""
    ambient = [path for path in source.files if path.stem.lower().endswith("_ambient")]
    if not 0 < len(ambient) < source.count:
        return source
    monitor.warn(f"left out the unlit shot {listed([path.name for path in ambient])}")
    return ImageFiles([path for path in source.files if path not in ambient], source.name, channel)


def _factor(photos: list[Array], model: Model) -> tuple[Floats, Floats]:
    """The (N, k) and (k, N) factors of the projection of the uncentred photos, in 0 to 1."""
    values, scale = photos[0].size, max(map(white, photos))

    def gram_on(device: str) -> Floats:
        multiply = multiplier(device)
        step = max(1, multiply.block_values // len(photos))
        blocks = (
            np.stack([photo.reshape(-1)[at : at + step] for photo in photos], dtype=float) / scale
            for at in range(0, values, step)
        )
        return accumulate_gram(blocks, multiply)

    gram = on_device(model.device, len(photos) ** 2 * values, gram_on)
    coordinates = Coordinates.from_gram(gram)
    directions = fit_subspace(gram, coordinates, values, model).directions
    return coordinates.coefficients(directions), coordinates.mixing(directions)


def _projections(photos: list[Array], coefficients: Floats, mixing: Floats) -> Iterator[Array]:
    basis = np.zeros((len(mixing), photos[0].size), np.float32)
    for photo, shares in zip(photos, mixing.T.astype(np.float32), strict=True):
        basis += np.outer(shares, photo)
    low, high = min(photo.min() for photo in photos), max(photo.max() for photo in photos)
    for photo, row in zip(photos, coefficients.astype(np.float32), strict=True):
        yield cast((row @ basis).clip(low, high).reshape(photo.shape), photo.dtype)
