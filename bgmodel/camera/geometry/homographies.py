"""Compute with homographies, which are 3×3 maps between pixel centres."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Homography, Mask, Points, Size

Bounds = tuple[int, int, int, int]  # left, top, right, bottom; the last two lie just outside

IDENTITY = np.eye(3)
IDENTITY.flags.writeable = False
GENERATORS = np.eye(9)[:8].reshape(8, 3, 3)  # of the small changes to a homography
_STEPS = (np.arange(8) + 0.5) / 8
_LATTICE = np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).reshape(-1, 2)
# The weights of a box's four corners, for eight points on each edge.
_ALONG_EDGES = np.linspace(np.eye(4), np.roll(np.eye(4), 1, 0), 8, endpoint=False).reshape(-1, 4)


def is_identity(matrix: Homography) -> bool:
    return bool((matrix == IDENTITY).all())


def shifting(x: float, y: float) -> Homography:
    """Return the homography that shifts by x and y."""
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


def resizing(old: Size, new: Size) -> Homography:
    """Return the map between one picture at two sizes."""
    x, y = new[0] / old[0], new[1] / old[1]
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def at_size(matrix: Homography, old: Size, new: Size) -> Homography:
    """Return the same motion between two pictures that are resized from `old` to `new`."""
    if is_identity(matrix):
        return IDENTITY
    return resizing(old, new) @ matrix @ resizing(new, old)


def between(first: Homography, second: Homography) -> Homography:
    """Return the map from one view to another, given the maps from the scene to each."""
    return IDENTITY if (first == second).all() else second @ np.linalg.inv(first)


def depths(matrices: Homography, points: Points) -> Floats:
    """Return the points' third coordinate once mapped. It is negative behind the camera."""
    return matrices[..., 2, :2] @ points.T + matrices[..., 2, 2:]


def project(matrices: Homography, points: Points) -> Points:
    """Map (n, 2) points by (..., 3, 3) matrices. One behind the camera lands very far away."""
    mapped = points @ matrices[..., :2].swapaxes(-1, -2) + matrices[..., None, :, 2]
    return mapped[..., :2] / np.maximum(mapped[..., 2:], 1e-9)


def corners(size: Size) -> Points:
    """Return the four outer corners of a picture of this size."""
    return outline((0, 0, *size))


def outline(box: Bounds) -> Points:
    """Return the four outer corners of the bounds, clockwise from the top left."""
    left, top, right, bottom = box
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]]) - 0.5


def rim(box: Bounds) -> Points:
    """Return points all along the outline of the bounds, which a lens may curve."""
    return _ALONG_EDGES @ outline(box)


def window(box: Bounds) -> tuple[slice, slice]:
    """Return the bounds as an index of a picture."""
    return slice(box[1], box[3]), slice(box[0], box[2])


def inside(points: Points, box: Bounds, margin: float = 0) -> Mask:
    """Return which points lie within the bounds, at least `margin` pixels from their edge."""
    x, y = points[..., 0] + 0.5, points[..., 1] + 0.5
    left, top, right, bottom = box
    return (
        (x >= left + margin) & (x <= right - margin) & (y >= top + margin) & (y <= bottom - margin)
    )


def scaled_box(box: Bounds, old: Size, new: Size) -> Bounds:
    """Return the box in the same picture at another size, rounded inwards."""
    left, top, right, bottom = box
    return (
        -(-left * new[0] // old[0]),
        -(-top * new[1] // old[1]),
        right * new[0] // old[0],
        bottom * new[1] // old[1],
    )


def lattice(size: Size) -> Points:
    """Return 64 points that are evenly spread over a picture."""
    return _LATTICE * size


def share_inside(matrices: Homography, size: Size) -> Floats:
    """Return the share of a picture that each map leaves within a picture of the same size."""
    return inside(project(matrices, lattice(size)), (0, 0, *size)).mean(axis=-1)


def overlaps(poses: Homography, pose: Homography, size: Size) -> Floats:
    """Return the share that each of several views has in common with one view.

    The share is measured both ways, and the lesser counts.
    """
    onward = poses @ np.linalg.inv(pose)
    return np.minimum(share_inside(onward, size), share_inside(np.linalg.inv(onward), size))


def distances(first: Points, second: Points) -> Floats:
    """Return the distance between each pair of points."""
    offsets = first - second
    return np.hypot(offsets[..., 0], offsets[..., 1])


def displacement(motion: Homography, size: Size) -> float:
    """Return how far the motion takes a picture's pixels, on average."""
    points = lattice(size)
    return 0 if is_identity(motion) else float(distances(project(motion, points), points).mean())


def extent(points: Points) -> float:
    """Return the area of the points' convex hull."""
    return cv2.contourArea(cv2.convexHull(points.astype(np.float32))) if len(points) > 2 else 0


def fit_similarity(old: Array, new: Array, weights: Floats) -> Homography:
    """Fit a shift, rotation and zoom to complex points, by weighted least squares."""
    weights = weights / weights.sum()
    old_centre, new_centre = weights @ old, weights @ new
    old = old - old_centre
    turn = np.vdot(weights * old, new) / np.vdot(weights * old, old)
    shift = new_centre - turn * old_centre
    return np.array(
        [[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag], [0, 0, 1]]
    )


def warp(
    picture: Array, pixel_map: Homography, size: Size, interpolation: int = cv2.INTER_LINEAR
) -> Array:
    """Return a picture of `size`, each of whose pixels comes from where `pixel_map` maps it."""
    flags = interpolation | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(
        picture, pixel_map, size, flags=flags, borderMode=cv2.BORDER_REPLICATE
    )
