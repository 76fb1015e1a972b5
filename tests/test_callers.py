"""A caller's arrays and threads."""

import numpy as np
import pytest
from scenes import crossing
from threadpoolctl import threadpool_info, threadpool_limits

import bgmodel


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]}


@pytest.mark.parametrize("options", [{}, {"live": True}, {"window": 8}])
def test_a_callers_threads_are_theirs_between_results(scene, options):
    with threadpool_limits(2):
        own = blas_threads()
        assert all(blas_threads() == own for _ in bgmodel.subtract(crossing(scene), **options))


def backwards(array):
    return array[::-1, ::-1].copy()[::-1, ::-1]


@pytest.mark.parametrize("order", [np.asfortranarray, backwards])
@pytest.mark.slow
def test_every_array_argument_takes_any_memory_order(scene, order):
    frames, place = crossing(scene, 8), np.zeros(scene.shape[:2], np.uint8)
    place[20:60, 30:60] = 255

    def results(order):
        given = {"background": order(scene), "roi": order(place)}
        ignore = [order(place)] * len(frames)
        return [
            [each.mask for each in bgmodel.subtract(frames, **given)],
            [each.mask for each in map(bgmodel.Subtractor(**given).apply, map(order, frames))],
            bgmodel.estimate(frames, remove=order(place), fill=False).image,
            bgmodel.estimate(frames, ignore=ignore, fill=False).image,
            bgmodel.remove_shadows([*map(order, frames[:3])], align=False).images,
            bgmodel.score(order(scene), order(frames[0])).msssim,
        ]

    assert all(map(np.array_equal, results(order), results(np.ascontiguousarray)))
