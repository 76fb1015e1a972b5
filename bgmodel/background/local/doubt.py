"""How sure the montage is of each cell, and the places where it is not."""

from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats

from .evidence import Evidence
from .montage import Montage

CLEAR_MARGIN = 0.3  # cost per cell by which a view must beat its rivals for full confidence
RECURRENT = 8  # returns of a view, from which no rival matters
DOUBTFUL = 0.1  # confidence below which doubt grows, to be complete at 0
LARGE_REGION = 0.025  # share of a frame, in complete doubt, that is worth a warning
FEWEST_SIGHTS = 3  # frames; a panorama's rim that fewer saw has nothing to be doubted against


@dataclass(frozen=True)
class Suspicion:
    """Places that may hold a ghost, all for one reason."""

    reason: str
    places: list[Array]  # (rows, columns) bool, the gravest first


def confidence(montage: Montage, seen: Floats) -> Floats:
    """From 0 to 1. Low where few other frames confirm a cell, or a rival view nearly won it.

    `seen` is the number of frames that saw each cell. The confirmation is the root of the share
    of the others that show the same, and is 1 from a half upwards.
    """
    others = np.maximum(montage.confirmations - 1, 0) / np.maximum(seen - 1, 1)
    confirmed = np.sqrt(2 * others) if seen.max() > 1 else np.ones_like(others)
    # Views that keep taking turns, as of branches in the wind, are all the scene.
    lead = np.maximum(montage.margin / CLEAR_MARGIN, montage.returns / RECURRENT)
    unrivalled = np.square(np.minimum(lead, 1), dtype=np.float32)
    # A rival that resembles the winner in single cells is a rival there too.
    unrivalled = cv2.morphologyEx(unrivalled, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    return (np.minimum(confirmed, 1) * unrivalled).astype(np.float32)


def unconfirmed(confidence: Floats, evidence: Evidence) -> list[Array]:
    """The large regions of low confidence."""
    seen = evidence.seen
    area = evidence.well_seen.sum(axis=(1, 2)).max(initial=1)
    judged = seen >= min(FEWEST_SIGHTS, seen.max())
    doubt = np.maximum(1 - confidence / DOUBTFUL, 0) * judged
    _, regions = cv2.connectedComponents((doubt > 0).view(np.uint8))
    weights = np.bincount(regions.ravel(), doubt.ravel()) / area
    return [regions == n for n in np.argsort(-weights) if weights[n] >= LARGE_REGION]
