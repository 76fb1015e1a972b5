"""From aligned photos of one object to the same photos without shadows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from ..arrays import Array, cast, conform, white
from ..lowrank.approximate import Coordinates
from ..lowrank.devices import choose_device
from ..lowrank.gram import accumulate_gram, multiplier
from ..monitor import Monitor, Progress
from ..options import spelled_out
from ..settings import Model, Span
from ..sources import Census, Footage, FrameSource, ImageFiles, open_source
from ..subspaces import check_available, fit_subspace
from ..text import listed
from .options import ShadowOptions
from .relighting import relight


@dataclass(frozen=True, eq=False)
class Relit:
    """Photos without their shadows. The first three fields are in the same order."""

    images: tuple[Array, ...]
    originals: tuple[Array, ...]
    names: tuple[str, ...]
    """File names, or 'frame 0' and so on."""
    warnings: tuple[str, ...] = ()


@spelled_out
def remove_shadows(
    photos: Footage, *, progress: Progress | None = None, **options: Unpack[ShadowOptions]
) -> Relit:
    """Remove the shadows from aligned photos of one face or object under different lights.

    By default each photo is relit evenly, at one brightness, and keeps its own fine detail.
    With `rank` or `refine` it is projected on the paper's subspace instead. All the photos are
    held in memory.
    """
    model = _model(options)
    monitor = Monitor(progress)
    names, originals = _read(open_source(photos, options.get("channel")), monitor)
    coefficients, mixing = _factor(originals, model, monitor)
    if _relights(options):
        images = relight(originals, np.abs(mixing[0]) if len(mixing) else np.zeros(len(names)))
    else:
        images = list(_projections(originals, coefficients, mixing))
    return Relit(tuple(images), tuple(originals), tuple(names), tuple(monitor.warnings))


def _relights(options: ShadowOptions) -> bool:
    return options.get("rank") is None and options.get("refine") is None


def _model(options: ShadowOptions) -> Model:
    """The subspace to fit. Relighting starts from the one of rank 1."""
    model = Model.from_options(
        "global",
        options.get("kernel"),
        options.get("gamma"),
        1 if _relights(options) else options.get("rank"),
        options.get("refine"),
        options.get("device", "auto"),
    )
    check_available(model)
    return model


def _read(source: FrameSource, monitor: Monitor) -> tuple[list[str], list[Array]]:
    if isinstance(source, ImageFiles):
        source = _without_ambient(source, monitor)
    census, frames = Census(), []
    expected = source.expected_count(Span())
    for frame in monitor.track("Reading", source.frames(Span(), monitor), expected):
        census.add(frame)
        frames.append(frame)
    census.warn_about_others(census.prevailing, source, monitor)
    frames = [frame for frame in frames if frame.size == census.prevailing]
    if len(frames) == 1:
        monitor.warn(f"{source.name}: one photo cannot show what lies in its shadows")

    pictures = [frame.picture() for frame in frames]
    ndim, depth = Counter((p.ndim, p.dtype) for p in pictures).most_common(1)[0][0]
    return [source.label(f.index) for f in frames], [conform(p, ndim, depth) for p in pictures]


def _without_ambient(source: ImageFiles, monitor: Monitor) -> ImageFiles:
    """Yale B has a shot of each subject with every lamp off, which shows no face."""
    ambient = [path for path in source.files if path.stem.lower().endswith("_ambient")]
    if not 0 < len(ambient) < source.count:
        return source
    monitor.warn(f"left out the unlit shot {listed([path.name for path in ambient])}")
    return ImageFiles([path for path in source.files if path not in ambient], source.name)


def _factor(photos: list[Array], model: Model, monitor: Monitor) -> tuple[Array, Array]:
    """The (N, k) and (k, N) factors of the projection of the uncentred photos, in 0 to 1."""
    values, scale = photos[0].size, max(map(white, photos))
    multiply = multiplier(choose_device(model.device, len(photos) ** 2 * values))
    step = max(1, multiply.block_values // len(photos))
    blocks = (
        np.stack([photo.reshape(-1)[start : start + step] for photo in photos], dtype=float) / scale
        for start in range(0, values, step)
    )
    gram = accumulate_gram(blocks, multiply)
    coordinates = Coordinates.from_gram(gram)
    directions = fit_subspace(gram, coordinates, values, model, monitor).directions
    return coordinates.coefficients(directions), coordinates.mixing(directions)


def _projections(photos: list[Array], coefficients: Array, mixing: Array) -> Iterator[Array]:
    basis = np.zeros((len(mixing), photos[0].size), np.float32)
    for photo, shares in zip(photos, mixing.T.astype(np.float32), strict=True):
        basis += np.outer(shares, photo)
    low, high = min(photo.min() for photo in photos), max(photo.max() for photo in photos)
    for photo, row in zip(photos, coefficients.astype(np.float32), strict=True):
        yield cast((row @ basis).clip(low, high).reshape(photo.shape), photo.dtype)
