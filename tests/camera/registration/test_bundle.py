"""The fit of all poses, on corners whose errors are known."""

import numpy as np
import pytest
from filming import corner_error, turned

from bgmodel.camera.geometry.homographies import between, fit_similarity, inside, lattice, project
from bgmodel.camera.registration.adjustment.bundle import Bundle, Link
from bgmodel.camera.registration.adjustment.schur import solve

SIZE, FOCAL = (160, 120), 200
CURVATURE = (100 / FOCAL) ** 2
PANS = [-20, 0, 20, *np.linspace(-28, 28, 30)]  # three keyframes, and the others
CORNERS = lattice(SIZE)
IN_A_BUSH = np.hypot(*(CORNERS - (80, 60)).T) < 42


def turns():
    return np.array([turned(pan, SIZE, (79.5, 59.5), FOCAL) for pan in PANS])


def fitted(truths, seed, sway=0):
    """From poses that are mere similarities. A bush's corners may sway together."""
    random, links = np.random.default_rng(seed), []
    for end in range(len(truths)):
        gust = random.normal(0, sway, 2) * IN_A_BUSH[:, None]
        for start in {0, 1, 2} - {end}:
            after = project(between(truths[start], truths[end]), CORNERS)
            if (seen := inside(after, (0, 0, *SIZE))).sum() >= 16:
                after += gust + random.normal(0, 0.1, after.shape)
                links.append(Link(start, end, CORNERS[seen], after[seen]))
    in_scene = project(np.linalg.inv(truths), CORNERS) @ (1, 1j)
    rough = [fit_similarity(each, CORNERS @ (1, 1j), np.ones(len(CORNERS))) for each in in_scene]
    return Bundle(np.array(rough), 3, SIZE).fitted(links).fitted(links)


def worst_error(bundle, truths):
    """As the middle keyframe sees it."""
    return max(
        corner_error(between(found, bundle.poses[1]), between(true, truths[1]), SIZE)
        for found, true in zip(bundle.poses, truths, strict=True)
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_tripod_gets_its_focal_length_and_no_leeway(seed):
    bundle = fitted(turns(), seed)
    assert bundle.curvatures == pytest.approx(CURVATURE, rel=0.02)
    assert bundle.sigmas.max() < 1e-3
    assert worst_error(bundle, turns()) < 0.4


@pytest.mark.parametrize("seed", range(3))
def test_a_rolling_shutter_gets_leeway_for_its_shear_alone(seed):
    lags = np.random.default_rng(seed).normal(0, 0.04, len(PANS))
    truths = np.array([[[1, lag, -59.5 * lag], [0, 1, 0], [0, 0, 1]] for lag in lags]) @ turns()
    bundle = fitted(truths, seed)
    assert bundle.sigmas[1] == pytest.approx(lags.std(), rel=0.3)
    assert bundle.sigmas[[0, 2, 3]].max() < 0.1 * bundle.sigmas[1]
    assert worst_error(bundle, truths) < 0.8


@pytest.mark.parametrize("seed", range(3))
def test_leaves_that_sway_together_do_not_move_the_camera(seed):
    assert worst_error(fitted(turns(), seed, sway=0.7), turns()) < 0.25


@pytest.mark.parametrize("hubs", [1, 3, 6])
def test_eliminating_blocks_solves_the_whole_system(hubs):
    random, count, size = np.random.default_rng(hubs), 6, 4
    pairs = np.array([(a, b) for a in range(hubs) for b in range(count) if a != b] * 2)[::-1]
    couplings = random.normal(0, 1, (len(pairs), size, size))
    diagonal = np.eye(size) * random.uniform(50, 60, (count, 1, 1))
    sides = random.normal(0, 1, (count, size, 2))
    whole = np.zeros((count, size, count, size))
    whole[range(count), :, range(count)] = diagonal
    for (row, column), block in zip(pairs, couplings, strict=True):
        whole[row, :, column] += block
        whole[column, :, row] += block.T
    solved = solve(diagonal, pairs, couplings, sides, hubs)
    assert np.tensordot(whole, solved, 2) == pytest.approx(sides)
