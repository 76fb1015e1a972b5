"""Find where the thumbnails suggest a transition between shots: a cut, a dissolve or a fade.

Halfway through a dissolve, a frame is the mean of one before and one after it. That does not hold
when something comes into view, since it hides one part and leaves the other as it was. But it can
hold in a slow pan, so one of the views must also rest, and show through in the same place.
Halfway through a fade, a frame is blank.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from bgmodel.core.arrays import Floats
from bgmodel.core.frames import resized
from bgmodel.io.sampling import Clip

from .correlation import (
    ALIKE_CORRELATION,
    UNRELATED_CORRELATION,
    correlation,
    correlations,
    high_passed,
)

SHORTEST_SHOT = 10  # tuned; frames of a video: more than one exposure that is repeated
# cells that are averaged along each side, so that a little motion does not matter
COARSE_FACTOR = 4
CUT_RATIO = 1.6  # tuned; times the change between the neighbouring frames, from which one is a cut
# tuned; of the frames that a blend takes; dusk takes more
BLEND_HALF_LENGTHS = (1, 2, 3, 4, 6, 9, 13, 20, 30, 45, 64)
# tuned; squared distance of a dissolve's middle from the mean, where that of its ends is 1
DISSOLVE_DISTANCE = 0.4
# tuned; correlation from which a view shows through the middle of a dissolve, unmoved
SHOW_THROUGH_CORRELATION = 0.35
FADE_ENERGY_SHARE = 0.02  # tuned; share of its ends' energy that is left in the middle of a fade


@dataclass(frozen=True)
class Transition:
    """A transition lies between two frames, which go by their numbers in the clip."""

    before: int  # the last frame of one shot
    after: int  # the first of the next
    rests: bool  # whether the view stays for a while in either


def shortest_shot(clip: Clip) -> int:
    """Return the fewest frames of a shot. Something that fills the view for less is passing by."""
    return 2 if clip.kind == "photos" else SHORTEST_SHOT


def shots_of(clip: Clip) -> list[range]:
    """Return the frames from each transition to the next.

    Those of a dissolve or a fade are in no shot.
    """
    found = transitions(clip)
    firsts, lasts = [0, *(e.after for e in found)], [*(e.before for e in found), len(clip) - 1]
    return [range(a, b + 1) for a, b in zip(firsts, lasts, strict=True) if a <= b]


def transitions(clip: Clip) -> list[Transition]:
    """Return the transitions in order.

    A crowd or a jerk can look like one, so registration has the last word.
    """
    coarse = _coarse(clip)
    found: list[Transition] = []
    for before, after in chain(
        _jumps(coarse), () if clip.kind == "photos" else _blends(clip, coarse)
    ):
        is_known = any(before < other.after and other.before < after for other in found)
        if not is_known and (edit := _transition(clip, before, after)):
            found.append(edit)
    return sorted(found, key=lambda edit: edit.before)


def _transition(clip: Clip, before: int, after: int) -> Transition | None:
    """Return the transition between two frames.

    The result is None if any frames on its two sides are related.
    """
    count, samples = shortest_shot(clip), clip.samples
    sides = samples[max(0, before + 1 - count) : before + 1] + samples[after : after + count]
    if (
        len(sides) < 2 * count
        or correlation(sides[count - 1], sides[count]) > UNRELATED_CORRELATION
    ):
        return None
    alike = correlations(sides)
    rests = bool(max(alike[0, count - 1], alike[count, -1]) > ALIKE_CORRELATION)
    faint = min((after - before) // 2, count - 1)  # a blend's ends, which go unnoticed
    if alike[:count, count:].max() > UNRELATED_CORRELATION or (faint and not rests):
        return None
    return Transition(before - faint, after + faint, rests)


def _coarse(clip: Clip) -> Floats:
    """Return (N, rows, columns) coarse thumbnails of the middle channel."""
    channels, rows, columns = clip.samples[0].cells.shape
    size = (-(-columns // COARSE_FACTOR), -(-rows // COARSE_FACTOR))
    planes = (sample.cells[channels // 2] for sample in clip.samples)
    return np.stack([resized(plane, size) for plane in planes])


def _jumps(coarse: Floats) -> list[tuple[int, int]]:
    """Return the pairs of neighbouring frames that differ far more than those on either side."""
    changes = np.pad(np.abs(np.diff(coarse, axis=0)).mean(axis=(1, 2)), 1)
    is_abrupt = changes[1:-1] > CUT_RATIO * np.maximum(changes[:-2], changes[2:])
    return [(number, number + 1) for number in np.flatnonzero(is_abrupt).tolist()]


def _blends(clip: Clip, coarse: Floats) -> Iterator[tuple[int, int]]:
    """Yield the frames before and after each dissolve or fade, the shortest first."""
    details = np.stack([high_passed(plane).ravel() for plane in coarse], dtype=float)
    energies = np.vecdot(details, details)
    for half in BLEND_HALF_LENGTHS:
        before, middle, after = slice(-2 * half), slice(half, -half), slice(2 * half, None)
        shared = np.vecdot(details[before], details[after])
        are_unlike = shared < ALIKE_CORRELATION * np.sqrt(energies[before] * energies[after])
        is_fade = energies[middle] < FADE_ENERGY_SHARE * np.minimum(
            energies[before], energies[after]
        )
        missed = 2 * details[middle] - details[before] - details[after]
        apart = energies[before] + energies[after] - 2 * shared
        is_mean = np.vecdot(missed, missed) < DISSOLVE_DISTANCE * apart
        for number in np.flatnonzero(are_unlike & (is_fade | is_mean)).tolist():
            first, last = number, number + 2 * half
            is_brief = (
                clip.samples[last].index - clip.samples[first].index <= 2 * BLEND_HALF_LENGTHS[-1]
            )
            if is_brief and (is_fade[number] or _shows_through(clip, first, last)):
                yield first, last


def _shows_through(clip: Clip, before: int, after: int) -> bool:
    """Return whether the middle still resembles a frame from well before or after.

    In a pan it never does.
    """
    around = clip.samples[max(0, before - SHORTEST_SHOT) : after + SHORTEST_SHOT]
    middle = clip.samples[(before + after) // 2]
    return any(
        correlation(end, middle) > SHOW_THROUGH_CORRELATION for end in (around[0], around[-1])
    )
