import numpy as np
import pytest
import torch
from scenes import crossing
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import bgmodel
from bgmodel.subspace.alternating import objectives, points, supervised
from bgmodel.subspace.alternating.estimators import (
    MMDPCA,
    MomentPCA,
    SufficientReduction,
    WassersteinPCA,
)

BANDWIDTH = 1.5
torch.set_num_threads(1)  # the problems are tiny, and threads would only wait for each other


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def distance(rows, other):
    first, second = (np.linalg.qr(np.transpose(each))[0] for each in (rows, other))
    return np.linalg.norm(first @ first.T - second @ second.T)


class TestAgainstThePapersDualForm:
    """The paper samples frequencies ξ and differentiates q(ξ) = mean of cos(yᵢ·ξ).

    That q is the Fourier transform of the points together with their reflections.
    """

    frequencies = torch.tensor(normal(200_000, 3, seed=9) / BANDWIDTH)
    now, before = (torch.tensor(normal(5, 3, seed=seed)) for seed in (1, 2))

    def q(self, cloud, at):
        return torch.cos(at @ cloud.T).mean(1)

    def slopes(self, cloud):
        at = self.frequencies.clone().requires_grad_()
        return torch.autograd.grad(self.q(cloud, at).sum(), at)[0]

    def mirrored(self, cloud):
        return torch.cat([cloud, -cloud])

    def test_moment_matrix(self):
        sampled = self.slopes(self.now).T @ self.slopes(self.now) / len(self.frequencies)
        closed = points.moment_matrix(self.mirrored(self.now), BANDWIDTH)
        assert (closed - sampled).norm() < 0.01 * sampled.norm()

    def test_penalty(self):
        directions = torch.linalg.qr(torch.tensor(normal(3, 2)))[0]
        gap = self.slopes(self.now) - self.slopes(self.before) @ directions @ directions.T
        penalty = points.penalty(self.mirrored(self.before), directions, BANDWIDTH)
        assert penalty(self.mirrored(self.now)) == pytest.approx(
            float(gap.square().sum(1).mean()), rel=0.01
        )

    def test_mmd(self):
        gap = self.q(self.now, self.frequencies) - self.q(self.before, self.frequencies)
        loss = objectives.GaussianMMD(BANDWIDTH).loss(self.mirrored(self.before))
        assert loss(self.mirrored(self.now)) == pytest.approx(float(gap.square().mean()), rel=0.01)


def test_moments_compare_the_moment_tensors():
    x, y, weights = normal(6, 3), normal(6, 3, seed=1), (1, 0.5, 2, 0.1)
    specs = ("ni->i", "ni,nj->ij", "ni,nj,nk->ijk", "ni,nj,nk,nl->ijkl")
    expected = sum(
        weight * np.sum(((np.einsum(spec, *[x] * order) - np.einsum(spec, *[y] * order)) / 6) ** 2)
        for order, (spec, weight) in enumerate(zip(specs, weights, strict=True), start=1)
    )
    assert objectives.Moments(weights).loss(torch.tensor(x))(torch.tensor(y)) == pytest.approx(
        expected
    )


def test_the_networks_written_out_gradient():
    weights = [torch.tensor(normal(*shape)) for shape in ((3, 8), (8,), (8, 2), (2,))]
    inputs = torch.tensor(normal(1, 3))
    expected = torch.func.jacrev(lambda x: torch.tanh(x @ weights[0] + weights[1]) @ weights[2])
    torch.testing.assert_close(supervised.gradients(weights, inputs)[0], expected(inputs[0]))


def with_outliers(scale=1, repeated=False):
    basis = normal(4, 100, seed=1)
    outliers = normal(1 if repeated else 5, 100, seed=2) * np.full((5, 1), scale)
    return np.vstack([normal(95, 4, seed=3) @ basis, outliers]), basis


@pytest.mark.parametrize(
    ("estimator", "objective"),
    [(MMDPCA, objectives.GaussianMMD()), (MomentPCA, objectives.Moments())],
)
def test_refining_lowers_the_objective_of_the_approximate_algorithm(estimator, objective):
    data, basis = with_outliers()
    data /= np.median(np.linalg.norm(data, axis=1))
    rough, refined = (estimator(4, solver=s).fit(data) for s in ("approximate", "alternating"))
    projected = torch.tensor(rough.inverse_transform(rough.transform(data)))
    assert refined.history_[-1].objective < objective.loss(torch.tensor(data))(projected)
    assert distance(refined.components_, basis) < 0.15
    np.testing.assert_allclose(refined.components_ @ refined.components_.T, np.eye(4), atol=1e-12)
    assert refined.history_[-1].penalty < refined.history_[0].penalty
    assert (refined.converged_, rough.history_) == (True, ())


@pytest.mark.parametrize("outliers", [{}, {"repeated": True}, {"scale": 10}])
def test_wasserstein_ignores_outliers(outliers):
    data, basis = with_outliers(**outliers)
    assert distance(WassersteinPCA(4).fit(data).components_, basis) < 1e-3


def test_second_moments_alone_give_pca():
    data = normal(60, 5) * [5, 3, 1, 1, 1]
    found = MomentPCA(2, weights=(0, 1, 0, 0)).fit(data).components_
    assert distance(found, np.linalg.svd(data)[2][:2]) < 0.02


def test_a_narrow_kernel_picks_one_of_two_directions():
    lines, along = np.array([[1, 0], [0.5, 0.75**0.5]]), np.linspace(-10, 10, 80)[:, None]
    data = np.vstack([along * line for line in lines]) + 0.1 * normal(160, 2)
    found = MMDPCA(1, bandwidth=0.5).fit(data).components_
    assert min(distance(found, [line]) for line in lines) < 0.05
    assert min(distance(np.linalg.svd(data)[2][:1], [line]) for line in lines) > 0.6


def test_a_narrow_kernel_finds_the_tangent_of_a_curve():
    x = np.linspace(-10, 10, 120)
    data = np.column_stack([x, 4 * np.sin(x / 3)]) + 0.1 * normal(120, 2)
    tangent = [[0.6, 0.8]]
    assert distance(MMDPCA(1, bandwidth=0.25).fit(data).components_, tangent) < 0.2
    assert distance(np.linalg.svd(data)[2][:1], tangent) > 0.7


def test_bandwidths_follow_the_scale_and_fits_repeat():
    data, _ = with_outliers()
    first, again, scaled = (MMDPCA(4).fit(data * scale).components_ for scale in (1, 1, 1024))
    assert np.array_equal(first, again)
    assert distance(first, scaled) < 1e-6


def test_too_few_rounds_warn():
    with pytest.warns(bgmodel.BgmodelWarning, match="not converged.*max_iter"):
        assert not MMDPCA(4, max_iter=1, tol=1e-9).fit(with_outliers()[0]).converged_


def test_a_nonlinear_link_is_recovered_on_inputs_of_any_scale():
    data, basis, units = normal(600, 8), np.linalg.qr(normal(8, 2, seed=1))[0].T, np.arange(1, 9)
    target = (data @ basis[0]) ** 2 + np.sin(data @ basis[1])
    found = SufficientReduction(2).fit(data * units, target).components_
    assert distance(found * units, basis) < 0.3


def test_classes_in_a_pipeline():
    data = normal(500, 10)
    labels = np.array(["low", "middle", "high"])[np.digitize(data[:, 3] - data[:, 7], [-0.6, 0.6])]
    pipeline = make_pipeline(StandardScaler(), SufficientReduction(1), KNeighborsClassifier())
    assert pipeline.fit(data[:400], labels[:400]).score(data[400:], labels[400:]) > 0.9


@pytest.mark.filterwarnings("ignore::bgmodel.BgmodelWarning")
@pytest.mark.parametrize("estimator", [MMDPCA, MomentPCA, WassersteinPCA, SufficientReduction])
@pytest.mark.slow
def test_scikit_learns_checks(estimator, monkeypatch):
    monkeypatch.setattr(supervised, "FIRST_STEPS", 10)
    monkeypatch.setattr(supervised, "STEPS_PER_ROUND", 5)
    results = check_estimator(estimator(max_iter=2), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


@pytest.mark.parametrize("refine", ["mmd", "moments", "wasserstein"])
@pytest.mark.slow
def test_refine_in_the_commands(cli, video, refine):
    document = cli("estimate", video, "--refine", refine, "--json").json
    assert (document["method"], document["warnings"]) == ("global", [])
    assert set(document["rounds"][0]) == {"objective", "penalty", "subspace_change"}
    assert cli("shadows", video, "-o", "out", "--refine", refine, "--rank", 2).status == 0


@pytest.mark.parametrize("count", [1, 3])
def test_refining_fewer_frames_than_the_rank(scene, count):
    frames = crossing(scene, count)
    image = bgmodel.estimate(frames, refine="mmd").image
    assert np.array_equal(image, np.median(frames, axis=0))
