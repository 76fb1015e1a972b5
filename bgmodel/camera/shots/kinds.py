"""Telling photos from video."""

from dataclasses import replace

import numpy as np

from bgmodel.io.sampling import Clip, Sample, spread

from .correlation import UNRELATED, correlation, correlations

MOST_PHOTOS = 16  # up to so many frames, their order may mean nothing
LONGEST_SERIES = 64  # frames; each is matched against several others
PAIRS = 7  # of neighbouring frames, that show whether a clip is a series


def classify(clip: Clip) -> Clip:
    """The clip with its `kind`. Photos come in an order of their own, whatever the input's was."""
    if len(clip) <= MOST_PHOTOS:
        samples = [replace(sample, motion=None) for sample in _by_content(clip.samples)]
        return replace(clip, samples=samples, kind="photos")
    if len(clip) <= LONGEST_SERIES:
        pairs = [
            clip.samples[number : number + 2] for number in spread(range(len(clip) - 1), PAIRS)
        ]
        if sum(correlation(*pair) < UNRELATED for pair in pairs) > PAIRS / 2:
            return replace(clip, kind="series")
    return clip


def _by_content(samples: list[Sample]) -> list[Sample]:
    """From the least typical photo, each time to the most similar one, as a camera would go."""
    samples = sorted(samples, key=lambda sample: sample.cells.tobytes())  # which settles any tie
    alike = correlations(samples)
    order = [int(alike.sum(axis=1).argmin())]
    while len(order) < len(samples):
        alike[:, order[-1]] = -np.inf
        order.append(int(alike[order[-1]].argmax()))
    return [samples[number] for number in order]
