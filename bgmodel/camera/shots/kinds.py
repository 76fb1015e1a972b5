"""Tell photos from video."""

from dataclasses import replace

import numpy as np

from bgmodel.io.sampling import Clip, Sample, spread

from .correlation import UNRELATED_CORRELATION, correlation, correlations

MOST_PHOTOS = 16  # tuned; up to so many frames, their order may mean nothing
LONGEST_SERIES = 64  # tuned; frames; each is matched against several others
PAIR_COUNT = 7  # tuned; of neighbouring frames, that show whether a clip is a series


def classify(clip: Clip) -> Clip:
    """Decide whether a clip is a video, a set of photos, or a series that may be either.

    Returns:
        The clip with its `kind`. Photos are sorted by their content, so that their order in the
        input does not matter.
    """
    if len(clip) <= MOST_PHOTOS:
        samples = [replace(sample, motion=None) for sample in _by_content(clip.samples)]
        return replace(clip, samples=samples, kind="photos")
    if len(clip) <= LONGEST_SERIES:
        pairs = [
            clip.samples[number : number + 2] for number in spread(range(len(clip) - 1), PAIR_COUNT)
        ]
        if sum(correlation(*pair) < UNRELATED_CORRELATION for pair in pairs) > PAIR_COUNT / 2:
            return replace(clip, kind="series")
    return clip


def _by_content(samples: list[Sample]) -> list[Sample]:
    """Order photos as a camera would take them.

    The order starts at the least typical photo, and goes each time to the most similar.
    """
    samples = sorted(samples, key=lambda sample: sample.cells.tobytes())  # which settles any tie
    alike = correlations(samples)
    order = [int(alike.sum(axis=1).argmin())]
    while len(order) < len(samples):
        alike[:, order[-1]] = -np.inf
        order.append(int(alike[order[-1]].argmax()))
    return [samples[number] for number in order]
