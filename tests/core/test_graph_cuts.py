import itertools

import numpy as np
import pytest

from bgmodel.core import graph_cuts


def cost_of(chosen, grid, costs, capacities):
    return costs @ chosen + (capacities * np.not_equal(*grid.ends(chosen))).sum()


@pytest.mark.parametrize("seed", range(3))
def test_the_cut_is_the_cheapest_of_all(seed):
    random, grid = np.random.default_rng(seed), graph_cuts.Grid(3, 3)
    problem = grid, random.normal(0, 3, 9), random.uniform(0, 2, (2, 9)) * grid.inside
    every = map(np.array, itertools.product([False, True], repeat=9))
    least = min(cost_of(chosen, *problem) for chosen in every)
    assert cost_of(graph_cuts.margins(*problem) < 0, *problem) == pytest.approx(least)


def test_a_region_as_wide_as_a_panorama_is_decided_as_one():
    grid = graph_cuts.Grid(20, 90)
    costs = np.full((20, 90), 0.1)
    costs[:, 0] = -20  # one end outweighs all the rest
    assert (graph_cuts.margins(grid, costs.ravel(), 50 * grid.inside) < 0).all()
