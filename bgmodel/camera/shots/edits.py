"""Where the thumbnails suggest that one shot gives way to another: a cut, a dissolve or a fade.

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

from .correlation import ALIKE, UNRELATED, correlation, correlations, high_passed

SHORTEST_SHOT = 10  # frames of a video: more than one exposure that is repeated
COARSE = 4  # cells that are averaged along each side, so that a little motion does not matter
ABRUPT = 1.6  # times the change between the neighbouring frames, from which one is a cut
HALVES = (1, 2, 3, 4, 6, 9, 13, 20, 30, 45, 64)  # of the frames that a blend takes; dusk takes more
BLENDED = 0.4  # squared distance of a dissolve's middle from the mean, where that of its ends is 1
THROUGH = 0.35  # correlation from which a view shows through the middle of a dissolve, unmoved
BLANK = 0.02  # share of its ends' energy that is left in the middle of a fade


@dataclass(frozen=True)
class Edit:
    """By the frames' numbers in the clip."""

    before: int  # the last frame of one shot
    after: int  # the first of the next
    rests: bool  # whether the view stays for a while in either


def shortest_shot(clip: Clip) -> int:
    """In frames. Something that fills the view for less is passing by."""
    return 2 if clip.kind == "photos" else SHORTEST_SHOT


def shots_of(clip: Clip) -> list[range]:
    """The frames from each edit to the next. Those of a dissolve or a fade are in none."""
    found = edits(clip)
    firsts, lasts = [0, *(e.after for e in found)], [*(e.before for e in found), len(clip) - 1]
    return [range(a, b + 1) for a, b in zip(firsts, lasts, strict=True) if a <= b]


def edits(clip: Clip) -> list[Edit]:
    """In order. A crowd or a jerk of the camera can look like one, so registration decides."""
    coarse = _coarse(clip)
    found: list[Edit] = []
    for before, after in chain(
        _jumps(coarse), () if clip.kind == "photos" else _blends(clip, coarse)
    ):
        is_known = any(before < other.after and other.before < after for other in found)
        if not is_known and (edit := _edit(clip, before, after)):
            found.append(edit)
    return sorted(found, key=lambda edit: edit.before)


def _edit(clip: Clip, before: int, after: int) -> Edit | None:
    """Unless any frame on one side is related to any on the other, as when a camera shakes."""
    count, samples = shortest_shot(clip), clip.samples
    sides = samples[max(0, before + 1 - count) : before + 1] + samples[after : after + count]
    if len(sides) < 2 * count or correlation(sides[count - 1], sides[count]) > UNRELATED:
        return None
    alike = correlations(sides)
    rests = bool(max(alike[0, count - 1], alike[count, -1]) > ALIKE)
    faint = min((after - before) // 2, count - 1)  # a blend's ends, which go unnoticed
    if alike[:count, count:].max() > UNRELATED or (faint and not rests):
        return None
    return Edit(before - faint, after + faint, rests)


def _coarse(clip: Clip) -> Floats:
    """(N, rows, columns), of the middle channel."""
    channels, rows, columns = clip.samples[0].cells.shape
    size = (-(-columns // COARSE), -(-rows // COARSE))
    planes = (sample.cells[channels // 2] for sample in clip.samples)
    return np.stack([resized(plane, size) for plane in planes])


def _jumps(coarse: Floats) -> list[tuple[int, int]]:
    """Neighbouring frames that differ far more than those on either side."""
    changes = np.pad(np.abs(np.diff(coarse, axis=0)).mean(axis=(1, 2)), 1)
    is_abrupt = changes[1:-1] > ABRUPT * np.maximum(changes[:-2], changes[2:])
    return [(number, number + 1) for number in np.flatnonzero(is_abrupt).tolist()]


def _blends(clip: Clip, coarse: Floats) -> Iterator[tuple[int, int]]:
    """The frames before and after each dissolve or fade, the shortest first."""
    details = np.stack([high_passed(plane).ravel() for plane in coarse], dtype=float)
    energies = np.vecdot(details, details)
    for half in HALVES:
        before, middle, after = slice(-2 * half), slice(half, -half), slice(2 * half, None)
        shared = np.vecdot(details[before], details[after])
        are_unlike = shared < ALIKE * np.sqrt(energies[before] * energies[after])
        is_fade = energies[middle] < BLANK * np.minimum(energies[before], energies[after])
        missed = 2 * details[middle] - details[before] - details[after]
        apart = energies[before] + energies[after] - 2 * shared
        is_mean = np.vecdot(missed, missed) < BLENDED * apart
        for number in np.flatnonzero(are_unlike & (is_fade | is_mean)).tolist():
            first, last = number, number + 2 * half
            is_brief = clip.samples[last].index - clip.samples[first].index <= 2 * HALVES[-1]
            if is_brief and (is_fade[number] or _shows_through(clip, first, last)):
                yield first, last


def _shows_through(clip: Clip, before: int, after: int) -> bool:
    """Whether the middle still resembles a frame from well before or after, as no pan's does."""
    around = clip.samples[max(0, before - SHORTEST_SHOT) : after + SHORTEST_SHOT]
    middle = clip.samples[(before + after) // 2]
    return any(correlation(end, middle) > THROUGH for end in (around[0], around[-1]))
