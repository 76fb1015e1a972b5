"""The approximate algorithm against the paper's literal n×n formulas."""

import subprocess
import sys

import numpy as np
import pytest
from scenes import crossing, error

import bgmodel
from bgmodel.io.sampling import store
from bgmodel.subspace.lowrank import devices, passes, passes_torch
from bgmodel.subspace.lowrank.approximate import Coordinates, approximate, support
from bgmodel.subspace.lowrank.kernels import Kernel

N, VALUES, RANK = 12, 30, 3
FORMULAS = {
    Kernel("gauss", 0.7): lambda x, y: np.exp(-0.7 * np.mean((x - y) ** 2)),
    Kernel("laplace", 2): lambda x, y: np.exp(-2 * np.sqrt(np.mean((x - y) ** 2) + 1e-4)),
    Kernel("poisson", 0.05): lambda x, y: (1 + 0.05 * np.mean((x - y) ** 2)) ** (-(len(x) + 1) / 2),
    Kernel("kurtosis"): lambda x, y: sum(np.mean(x * y) ** power for power in range(4)),
    Kernel("pca"): lambda x, y: float(np.array_equal(x, y)),
}
each_kernel = pytest.mark.parametrize("kernel", FORMULAS, ids=lambda kernel: kernel.name)


@pytest.fixture
def points():
    return np.random.default_rng(0).normal(0.3, 1, (N, VALUES)) * np.linspace(2, 0.2, VALUES)


def pairs(formula, first, second):
    return np.array([[formula(x, y) for y in second] for x in first])


def literal(points, kernel, weights):
    weighted = points * (weights / weights.sum())[:, None]
    values, vectors = np.linalg.eigh(
        weighted.T @ pairs(FORMULAS[kernel], points, points) @ weighted
    )
    return values[::-1], vectors[:, -RANK:] @ vectors[:, -RANK:].T


def fitted(points, kernel, weights=None):
    products = points @ points.T
    coordinates = Coordinates.from_gram(products)
    subspace = approximate(coordinates.points, kernel.matrix(products, VALUES), RANK, weights)
    return subspace, coordinates.mixing(subspace.directions) @ points


def basis_and_bound(points, kernel):
    model = bgmodel.KernelSubspace(RANK, kernel.name, kernel.gamma).fit(points)
    return model.components_, model.mmd_lower_bound_


def mmd(kernel, first, second):
    def mean(a, b):
        return pairs(lambda x, y: x @ y * FORMULAS[kernel](x, y), a, b).mean()

    return np.sqrt(mean(first, first) - 2 * mean(first, second) + mean(second, second))


@each_kernel
@pytest.mark.parametrize("weights", [np.ones(N), np.arange(1.0, N + 1)], ids=["even", "weighted"])
def test_matches_the_literal_formula(points, kernel, weights):
    subspace, basis = fitted(points, kernel, weights)
    values, projector = literal(points, kernel, weights)
    np.testing.assert_allclose(basis.T @ basis, projector, atol=1e-8)
    np.testing.assert_allclose(subspace.eigenvalues, values[:N], atol=1e-10)


@pytest.mark.parametrize("kernel", list(FORMULAS)[:4], ids=lambda kernel: kernel.name)
def test_no_model_of_that_rank_beats_the_lower_bound(points, kernel):
    basis, bound = basis_and_bound(points, kernel)
    random = np.random.default_rng(1)
    rivals = [np.linalg.qr((basis + random.normal(0, 0.1, basis.shape)).T)[0].T for _ in range(8)]
    for rows in (basis, *rivals):
        assert mmd(kernel, points, points @ rows.T @ rows) >= bound > 0


def test_kurtosis_is_within_twice_the_bound(points):
    kernel = Kernel("kurtosis")
    basis, bound = basis_and_bound(points, kernel)
    assert mmd(kernel, points, points @ basis.T @ basis) <= 2 * bound


def test_support_is_the_top_eigenvector_seen_from_the_points(points):
    kernel, weights, points = Kernel("gauss", 0.7), np.arange(1.0, N + 1), points + 3
    similarity = kernel.matrix(points @ points.T, VALUES)
    expected = similarity @ (weights * (points @ fitted(points, kernel, weights)[1][0]))
    found = support(points @ points.T, similarity, weights, steps=50)
    np.testing.assert_allclose(found, expected / expected[np.abs(expected).argmax()], atol=1e-8)


@each_kernel
def test_global_is_the_median_of_the_standardised_projections(points, kernel):
    points[:, 0] = 0.5  # a constant value keeps its scale
    mean, deviation = points.mean(axis=0), points.std(axis=0)
    deviation[0] = 1
    standard = (points - mean) / deviation
    values, projector = literal(standard, kernel, np.ones(N))
    result = bgmodel.estimate(
        points.reshape(N, 5, 6), kernel=kernel.name, gamma=kernel.gamma, rank=RANK
    )
    expected = np.median(standard @ projector, axis=0) * deviation + mean
    np.testing.assert_allclose(result.image.ravel(), expected, atol=1e-4)
    assert result.mmd_lower_bound == pytest.approx(np.sqrt(values[RANK:].sum()), rel=1e-4)


@pytest.mark.parametrize("method", ["local", "global", "median"])
def test_spilling_does_not_change_the_result(scene, method, monkeypatch):
    frames = crossing(scene)
    expected = bgmodel.estimate(frames, method=method).image
    monkeypatch.setattr(store, "MEMORY_BUDGET", 5 * scene.nbytes + 100)
    assert np.array_equal(bgmodel.estimate(frames, method=method).image, expected)


def test_block_size_does_not_change_the_result(scene, monkeypatch):
    expected = bgmodel.estimate(crossing(scene), method="global").image
    monkeypatch.setattr(passes, "WHOLE_BLOCK", 5000)
    assert error(bgmodel.estimate(crossing(scene), method="global").image, expected).mean() < 1e-3


def test_gpu_blocks_follow_the_free_memory(monkeypatch):
    monkeypatch.setattr(passes_torch, "free_memory", lambda *_: 64 * 10**6)
    assert 4 * passes_torch.TorchPasses([0], None, "cuda").block_values <= 16 * 10**6


def test_auto_takes_a_gpu_only_when_it_pays(monkeypatch):
    monkeypatch.setattr(devices, "_gpu_likely", lambda: True)
    monkeypatch.setattr(devices, "_available", lambda device: device == "cuda")
    assert [devices.choose_device("auto", work) for work in (1e9, 1e13)] == ["cpu", "cuda"]


def test_the_main_job_does_not_import_torch(video):
    code = (
        "import sys, bgmodel; bgmodel.estimate(sys.argv[1], rank=2); print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, video], text=True) == "False\n"


@pytest.mark.parametrize(("method", "gamma"), [("global", 1), ("local", 1e4)])
def test_a_kernel_that_is_the_identity_warns(scene, method, gamma):
    with pytest.warns(bgmodel.BgmodelWarning, match="identity.*lower --gamma"):
        bgmodel.estimate(crossing(scene), method=method, kernel="poisson", gamma=gamma)
