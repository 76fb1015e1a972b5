"""Find a frame's point in the scene's subspace, whatever stands in front of the scene."""

from dataclasses import dataclass

import numpy as np

from bgmodel.core.arrays import Array, ByteMask, Floats

from .texture import Textures

ROUNDS = 3  # of reweighting
# tuned; times the typical error, at which a cell's weight has fallen to a quarter
INLIER_RATIO = 1.5
# tuned; share of the directions' own variance that a cell is still allowed a round later
ANNEALING_SHARE = 0.4
# tuned; cells whose errors count as one, when the data is weighed against the prior
CORRELATED_CELLS = 10.0
FIRST_ERROR = 1.7  # tuned; levels: the typical error that is assumed until one is measured
LEAST_ERROR = 0.3  # levels: rounding
BLANK_TRUST = 0.05  # tuned; in a cell without a known texture, where a recognised one has 1


def _camera_changes() -> dict[int, Array]:
    """Return what a camera does to any scene, as affine colour maps.

    Each map is one standard deviation.
    """
    colour = np.zeros((5, 3, 4), np.float32)
    colour[0, :, :3] = 0.3 * np.eye(3)  # exposure
    colour[1, :, 3] = 4  # black level, or haze
    colour[2, :, :3] = 0.3 * (np.eye(3) - [0.299, 0.587, 0.114])  # saturation; grey at night
    colour[3, 0, 0] = colour[4, 2, 2] = 0.05  # white balance
    return {3: colour, 1: colour[:2, :1, ::3]}


CAMERA_CHANGES = _camera_changes()  # by the number of channels


@dataclass(frozen=True)
class LightFit:
    """This says how the scene is lit in one frame, and what that leaves unexplained."""

    colour_map: Floats  # (C, C + 1), affine: from the scene's colours to the frame's
    coefficients: Floats  # (k,), of the learnt directions
    residual: Floats  # (C, rows, columns)
    trust: Floats  # (rows, columns): how well the scene's texture was recognised, up to 1
    error: float  # levels: the typical residual where the scene is visible


def fit_frame(
    frame: Array, scene: Array, directions: Floats, known: ByteMask | None = None
) -> LightFit:
    """Minimise Σ ρ(frame − scene − Σ cⱼ uⱼ) + ‖c‖² by iteratively reweighted least squares.

    ρ is the Geman-McClure loss. The uⱼ are the camera's changes to `scene` and the (k, C, rows,
    columns) `directions`, each one standard deviation long. The first round rests on the cells
    whose texture is recognised, so an object may cover most of the frame. Cells where `known` is
    0 do not count.
    """
    changes = CAMERA_CHANGES[len(scene)]
    basis = full_basis(scene, directions)
    flat, change = basis.reshape(len(basis), -1), frame - scene
    leeway = np.square(directions).sum(axis=0).max(axis=0)

    trust = Textures(frame, scene).alike
    usable = 1 if known is None else known + np.float32(1e-3)
    weights, prior, error = trust * usable, (trust + BLANK_TRUST) * usable, FIRST_ERROR
    for _ in range(ROUNDS + 1):
        total = float(weights.sum())
        weighted = (basis * weights).reshape(flat.shape)
        normal = (weighted @ flat.T).astype(np.float64)
        normal.flat[:: len(flat) + 1] += CORRELATED_CELLS * error**2 * total / weights.size
        point = np.linalg.solve(normal, weighted @ change.ravel()).astype(np.float32)
        residual = change - (point @ flat).reshape(change.shape)
        distance = np.abs(residual).max(axis=0)
        error = float(np.vdot(distance, weights)) / total + LEAST_ERROR
        weights = prior * inlier_weights(distance, (INLIER_RATIO * error) ** 2 + leeway)
        leeway *= ANNEALING_SHARE

    shift = (point[: len(changes)] @ changes.reshape(len(changes), -1)).reshape(changes.shape[1:])
    colour_map = np.eye(len(shift), len(shift[0]), dtype=np.float32) + shift
    return LightFit(colour_map, point[len(changes) :], residual, trust, error)


def full_basis(scene: Array, directions: Floats) -> Floats:
    """Return the camera's changes to the scene, followed by the learnt directions."""
    return np.concatenate([recoloured(scene, CAMERA_CHANGES[len(scene)]), directions])


def inlier_weights(distance: Floats, variance: Array | float) -> Floats:
    """Return the Geman-McClure weight of each distance."""
    return np.square(variance / (variance + np.square(distance)))


def recoloured(planes: Array, maps: Array) -> Floats:
    """Return the (C, rows, columns) planes under affine colour maps (..., C, C + 1)."""
    mapped = maps[..., :-1] @ planes.reshape(len(planes), -1) + maps[..., -1:]
    return mapped.reshape(*maps.shape[:-2], *planes.shape)
