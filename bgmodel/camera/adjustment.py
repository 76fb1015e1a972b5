"""Bundle adjustment: spreading the error of a chain of key frames, so that its loops close.

Corners that are tracked between two key frames may lie in a narrow strip, and say little about
perspective. So the steps that made the chain keep their perspective over the whole picture. In
shift, roll and zoom they yield to the corners, since a single step may have followed a passer-by.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..threads import parallel_map
from .geometry import GENERATORS, IDENTITY, between, lattice, overlaps, project
from .keyframes import FAR, Key
from .registration import track

LINKS = 4  # to other key frames, from each
ROUNDS = 4  # of Gauss-Newton
OUTLYING = 0.01  # of half the picture: a link that is further off counts for less and less
DAMPING = 1e-6  # holds a key frame without links in place
SLACK = 0.2  # what counts of a step's error in shift, roll and zoom


class _Link(NamedTuple):
    """Two key frames, and the same points in each."""

    first: int
    second: int
    before: Array
    after: Array
    is_step: bool


def adjust(keys: Sequence[Key], origin: Key) -> None:
    """Correct the poses in place, to minimise the squared errors between all overlapping keys."""
    if len(keys) < 3 or origin not in keys:
        return
    width, height = origin.sketch.size
    unit = np.diag([2 / max(width, height), 2 / max(width, height), 1])
    unit[:2, 2] = -unit[0, 0] * width / 2, -unit[1, 1] * height / 2  # well conditioned
    links = [
        link._replace(before=project(unit, link.before), after=project(unit, link.after))
        for link in (*_tracked_links(keys), *_steps(keys))
    ]
    poses = unit @ np.stack([key.pose for key in keys])
    for _ in range(ROUNDS):
        poses = (IDENTITY + _correction(poses, links, keys.index(origin))) @ poses
    for key, pose in zip(keys, np.linalg.inv(unit) @ poses, strict=True):
        if key is not origin:
            key.pose = pose


def _tracked_links(keys: Sequence[Key]) -> Iterator[_Link]:
    poses, size = np.stack([key.pose for key in keys]), keys[0].sketch.size
    pairs = set()
    for number, key in enumerate(keys):
        shares = overlaps(poses, key.pose, size)
        nearest = [n for n in np.argsort(-shares).tolist() if n != number and shares[n] >= FAR]
        pairs |= {(min(number, other), max(number, other)) for other in nearest[:LINKS]}

    def link(pair: tuple[int, int]) -> _Link | None:
        first, second = (keys[number] for number in pair)
        fit = track(first.sketch, second.sketch, between(first.pose, second.pose))
        if fit is None:
            return None
        points = fit.before[fit.follows]
        return _Link(*pair, points, project(fit.motion, points), is_step=False)

    return filter(None, parallel_map(link, sorted(pairs)))


def _steps(keys: Sequence[Key]) -> Iterator[_Link]:
    """From each key frame to the one from which it was found. These hold the chain together."""
    for number, key in enumerate(keys):
        if key.parent and key.parent in keys:
            points = lattice(key.sketch.size)[::3]
            in_parent = project(between(key.pose, key.parent.pose), points)
            yield _Link(number, keys.index(key.parent), points, in_parent, is_step=True)


def _correction(poses: Array, links: list[_Link], fixed: int) -> Array:
    """The D for each pose P such that (I + D) P fits best, to first order."""
    normal, gradient = DAMPING * np.eye(8 * len(poses)), np.zeros(8 * len(poses))
    for first, second, before, after, is_step in links:
        motion = between(poses[first], poses[second])
        start = np.column_stack([before, np.ones(len(before))])
        end = start @ motion.T
        landed = end[:, :2] / end[:, 2:]
        changes = np.concatenate([-motion @ GENERATORS @ start.T, GENERATORS @ end.T])
        slopes = ((changes[:, :2] - landed.T * changes[:, 2:]) / end[:, 2]).reshape(16, -1)
        errors = (after - landed).T.ravel()
        weight = 1 / (1 + np.square(errors).mean() / OUTLYING**2)
        if is_step:
            slackened = _slackening(landed)
            slopes, errors = slopes @ slackened, errors @ slackened
        unknowns = np.r_[8 * first : 8 * first + 8, 8 * second : 8 * second + 8]
        normal[np.ix_(unknowns, unknowns)] += weight * slopes @ slopes.T
        gradient[unknowns] += weight * slopes @ errors
    normal[8 * fixed : 8 * fixed + 8, 8 * fixed : 8 * fixed + 8] += 1e9 * np.eye(8)
    return np.tensordot(np.linalg.solve(normal, gradient).reshape(-1, 8), GENERATORS, 1)


def _slackening(points: Array) -> Array:
    """The matrix that leaves of the points' errors, all x and then all y, the part that counts."""
    (x, y), one, zero = points.T, np.ones(len(points)), np.zeros(len(points))
    similarities, _ = np.linalg.qr(np.block([[one, zero], [zero, one], [x, y], [-y, x]]).T)
    return np.eye(points.size) - (1 - SLACK) * similarities @ similarities.T
