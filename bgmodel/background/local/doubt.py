"""Measure how sure the montage is of each cell, and find the places where it is not."""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats

from .evidence import Evidence
from .montage import Montage

# tuned; cost per cell by which a view must beat the other views for full confidence
CLEAR_MARGIN = 0.3
RECURRENT_RETURNS = 8  # tuned; returns of a view, from which no other view matters
DOUBTFUL_CONFIDENCE = 0.1  # tuned; confidence below which doubt grows, to be complete at 0
LARGE_REGION_SHARE = 0.025  # tuned; share of a frame, in complete doubt, that is worth a warning
# tuned; frames; a panorama's rim that fewer saw has nothing to be doubted against
FEWEST_OBSERVATIONS = 3


@dataclass(frozen=True)
class SuspectPlaces:
    """These places may hold a ghost, all for one reason."""

    reason: str
    places: list[Array]  # (rows, columns) bool, the most doubtful first


def confidence(montage: Montage, seen: Floats) -> Floats:
    """Return each cell's confidence, from 0 to 1.

    `seen` is the number of frames that saw each cell. The confirmation is the root of the share
    of the others that show the same, and is 1 from a half upwards.

    It is low where few other frames confirm the cell, or where a competing view nearly won it.
    """
    others = np.maximum(montage.confirmations - 1, 0) / np.maximum(seen - 1, 1)
    confirmed = np.sqrt(2 * others) if seen.max() > 1 else np.ones_like(others)
    # Views that keep taking turns, as of branches in the wind, are all the scene.
    lead = np.maximum(montage.margin / CLEAR_MARGIN, montage.returns / RECURRENT_RETURNS)
    uncontested = np.square(np.minimum(lead, 1), dtype=np.float32)
    # A competing view that resembles the winner in single cells competes there too.
    uncontested = cv2.morphologyEx(uncontested, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    return (np.minimum(confirmed, 1) * uncontested).astype(np.float32)


def unconfirmed(confidence: Floats, evidence: Evidence) -> list[Array]:
    """Return the large regions of low confidence."""
    seen = evidence.seen
    area = evidence.well_seen.sum(axis=(1, 2)).max(initial=1)
    judged = seen >= min(FEWEST_OBSERVATIONS, seen.max())
    doubt = np.maximum(1 - confidence / DOUBTFUL_CONFIDENCE, 0) * judged
    _, regions = cv2.connectedComponents((doubt > 0).view(np.uint8))
    weights = np.bincount(regions.ravel(), doubt.ravel()) / area
    return [regions == n for n in np.argsort(-weights) if weights[n] >= LARGE_REGION_SHARE]
