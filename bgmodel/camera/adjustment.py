"""Bundle adjustment: spreading the error of a chain of key frames, so that its loops close."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..threads import parallel_map
from .geometry import GENERATORS, IDENTITY, between, lattice, overlaps, project
from .keyframes import FAR, Key
from .registration import track

LINKS = 4  # to other key frames, from each
STEPS = 4  # of Gauss-Newton
OUTLYING = 0.01  # of half the picture: a link that is further off counts for less and less
DAMPING = 1e-6  # holds a key frame without links in place

_Link = tuple[int, int, Array, Array]  # two key frames, and the same points in each


def adjust(keys: Sequence[Key], origin: Key) -> None:
    """Correct the poses in place, to minimise the squared errors between all overlapping keys."""
    if len(keys) < 3 or origin not in keys:
        return
    width, height = origin.sketch.size
    unit = np.diag([2 / max(width, height), 2 / max(width, height), 1])
    unit[:2, 2] = -unit[0, 0] * width / 2, -unit[1, 1] * height / 2  # well conditioned
    links = [
        (first, second, project(unit, before), project(unit, after))
        for first, second, before, after in _links(keys)
    ]
    poses = unit @ np.stack([key.pose for key in keys])
    for _ in range(STEPS):
        poses = (IDENTITY + _step(poses, links, keys.index(origin))) @ poses
    for key, pose in zip(keys, np.linalg.inv(unit) @ poses, strict=True):
        if key is not origin:
            key.pose = pose


def _links(keys: Sequence[Key]) -> Iterator[_Link]:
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
        return *pair, points, project(fit.motion, points)

    yield from filter(None, parallel_map(link, sorted(pairs)))
    for number, key in enumerate(keys):  # the links that made the chain, which hold it together
        if key.parent and key.parent in keys:
            points = lattice(key.sketch.size)[::3]
            onward = between(key.pose, key.parent.pose)
            yield number, keys.index(key.parent), points, project(onward, points)


def _step(poses: Array, links: list[_Link], fixed: int) -> Array:
    """The D for each pose P such that (I + D) P fits best, to first order."""
    normal, gradient = DAMPING * np.eye(8 * len(poses)), np.zeros(8 * len(poses))
    for first, second, before, after in links:
        motion = between(poses[first], poses[second])
        start = np.column_stack([before, np.ones(len(before))])
        end = start @ motion.T
        landed = end[:, :2] / end[:, 2:]
        changes = np.concatenate([-motion @ GENERATORS @ start.T, GENERATORS @ end.T])
        slopes = ((changes[:, :2] - landed.T * changes[:, 2:]) / end[:, 2]).reshape(16, -1)
        errors = (after - landed).T.ravel()
        weight = 1 / (1 + np.square(errors).mean() / OUTLYING**2)
        unknowns = np.r_[8 * first : 8 * first + 8, 8 * second : 8 * second + 8]
        normal[np.ix_(unknowns, unknowns)] += weight * slopes @ slopes.T
        gradient[unknowns] += weight * slopes @ errors
    normal[8 * fixed : 8 * fixed + 8, 8 * fixed : 8 * fixed + 8] += 1e9 * np.eye(8)
    return np.tensordot(np.linalg.solve(normal, gradient).reshape(-1, 8), GENERATORS, 1)
