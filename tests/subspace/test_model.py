"""`KernelSubspace` against the paper's literal n×n formulas, and with bad input."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import crossing, error
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import bgmodel
from bgmodel import KernelSubspace
from bgmodel.io.sampling import store
from bgmodel.subspace import fitting, matrix, samples
from bgmodel.subspace.lowrank import passes

RANK, GAMMA = 3, 0.3
FORMULAS = {
    "gauss": lambda t, d2, n: np.exp(-GAMMA * d2),
    "laplace": lambda t, d2, n: np.exp(-GAMMA * np.sqrt(d2 + 1e-4)),
    "poisson": lambda t, d2, n: (1 + GAMMA * d2) ** (-(n + 1) / 2),
    "kurtosis": lambda t, d2, n: 1 + t + t**2 + t**3,
    "pca": lambda t, d2, n: np.eye(len(t)),
    "own": lambda t, d2, n: 1 / (1 + d2) + t,
}


def footage(count=14, seed=0):
    random = np.random.default_rng(seed)
    frames = 128 + random.normal(0, 12, (count, 4)) * (4, 3, 2, 1) @ random.normal(0, 0.4, (4, 30))
    frames[:, 7] = 99
    return (
        (frames + random.normal(0, 1, frames.shape) * (frames != 99))
        .clip(0, 255)
        .astype("u1")
        .reshape(-1, 5, 6)
    )


def literal(frames, kernel, standardise):
    points = frames.reshape(len(frames), -1) / 255
    if standardise:
        deviation = points.std(axis=0)
        points = (points - points.mean(axis=0)) / np.where(deviation > 1e-9, deviation, 1)
    count, values = points.shape
    distances = np.square(points[:, None] - points).mean(axis=2)
    similarity = FORMULAS[kernel](points @ points.T / values, distances, values)
    eigenvalues, vectors = np.linalg.eigh(points.T @ similarity @ points / count**2)
    return vectors[:, -RANK:] @ vectors[:, -RANK:].T, eigenvalues[: -RANK - 1 : -1]


def new_model(kernel="gauss", **options):
    own = (lambda t, d2: FORMULAS["own"](t, d2, 0)) if kernel == "own" else kernel
    return KernelSubspace(RANK, own, GAMMA, **options)


def assert_literal(model, frames, kernel, tolerance=1e-7):
    projector, eigenvalues = literal(frames, kernel, model.standardise)
    np.testing.assert_allclose(model.components_.T @ model.components_, projector, atol=tolerance)
    np.testing.assert_allclose(model.eigenvalues_, eigenvalues, rtol=tolerance)
    assert model.n_samples_seen_ == len(frames)


@given(
    st.sampled_from([*FORMULAS]),
    st.booleans(),
    st.lists(st.integers(0, 14), max_size=5).map(sorted),
    st.booleans(),
    st.integers(0, 9),
)
def test_any_cut_into_chunks_gives_the_literal_subspace(kernel, standardise, cuts, looks, seed):
    frames, model = footage(seed=seed), new_model(kernel, standardise=standardise)
    for chunk in np.split(frames, cuts):
        model.partial_fit(chunk)
        if looks and getattr(model, "n_samples_seen_", 0) >= RANK:
            assert model.components_.shape == (RANK, 30)
    assert_literal(model, frames, kernel)


@pytest.mark.parametrize("kernel", FORMULAS)
@pytest.mark.parametrize("standardise", [False, True])
def test_the_ways_for_many_frames_give_it_too(kernel, standardise, monkeypatch):
    monkeypatch.setattr(fitting, "DENSE_FRAMES", 5)
    monkeypatch.setattr(passes, "BAND_ROWS", 7)
    monkeypatch.setattr(passes, "BANDED_BLOCK", 500)
    monkeypatch.setattr(matrix, "DOUBLE_WORK", 0)
    monkeypatch.setattr(store, "MEMORY_BUDGET", 1000)
    frames, model = footage(60), new_model(kernel, standardise=standardise)
    assert_literal(model.fit(frames[:25]), frames[:25], kernel, 1e-4)
    assert_literal(model.partial_fit(frames[25:]), frames, kernel, 1e-4)


def test_chunks_of_any_type_and_memory_order_are_on_one_scale():
    frames, model = footage(), new_model()
    deep = frames * np.uint16(257)
    signed = (deep[9:] - np.int32(2**15)).astype(np.int16)
    for chunk in (frames[:3], np.asfortranarray(frames[3:6] / 255), deep[6:9], signed):
        model.partial_fit(chunk)
    assert_literal(model, frames, "gauss")


@pytest.mark.parametrize("standardise", [False, True])
def test_new_frames_are_projected_in_their_own_shape_and_scale(standardise):
    frames = footage(40)
    model = KernelSubspace(5, standardise=standardise).fit(frames[:30])
    projected = model.project(frames[30:])
    assert projected.shape == (10, 5, 6) and error(projected, frames[30:]).mean() < 1.5
    back = model.inverse_transform(model.transform(frames[30:]))
    np.testing.assert_allclose(255 * back, projected.reshape(10, -1), atol=1e-3)
    np.testing.assert_allclose(model.fit_transform(frames), model.transform(frames), atol=1e-6)


def test_frames_that_span_less_than_the_rank_still_give_orthonormal_rows():
    model = KernelSubspace(4).fit(np.outer(np.arange(9.0), np.ones(6)))
    np.testing.assert_allclose(model.components_ @ model.components_.T, np.eye(4), atol=1e-9)
    np.testing.assert_allclose(model.components_[0], 6**-0.5)


def test_global_hands_out_the_model_of_a_videos_own_pictures(video):
    result, model = bgmodel.estimate(video, rank=2), KernelSubspace(2, standardise=True).fit(video)
    np.testing.assert_allclose(result.subspace.components_, model.components_, atol=1e-4)
    assert error(np.median(result.subspace.project(video), axis=0), result.image).mean() < 0.3
    assert bgmodel.estimate(video, method="median").subspace is None


@pytest.mark.parametrize(
    ("chunk", "words"),
    [
        (np.zeros((2, 6, 5)), r"\(5, 6\).*\(6, 5\)"),
        (np.zeros((5, 6)), "first axis"),
        (np.zeros(30), "expected an array"),
        (np.stack([np.zeros((5, 6)), np.full((5, 6), np.nan)]), "frame 1 .* NaN"),
        (np.zeros((2, 5, 6), int), "int64"),
        ([np.zeros((5, 6)), np.zeros((5, 7))], "one array"),
        (np.zeros((samples.MOST_FRAMES, 5, 6), np.uint8), "limit of 16,000"),
    ],
)
def test_a_bad_chunk_is_refused_and_changes_nothing(chunk, words):
    frames = footage()
    model = new_model().partial_fit(frames[:6])
    with pytest.raises(bgmodel.InputError, match=words):
        model.partial_fit(chunk)
    assert_literal(model.partial_fit(frames[6:]), frames, "gauss")


@pytest.mark.parametrize(
    ("kernel", "words"),
    [(lambda t, d2: np.triu(t), "not symmetric"), (lambda t, d2: t[0], "shape"), ("box", "one of")],
)
@pytest.mark.parametrize("call", ["fit", "partial_fit"])
def test_a_bad_kernel_is_refused_and_changes_nothing(kernel, words, call):
    model = new_model().fit(footage()).set_params(kernel=kernel)
    with pytest.raises(bgmodel.SettingError, match=words):
        getattr(model, call)(footage(seed=1))
    assert_literal(model, footage(), "gauss")


def test_an_unfitted_model_says_so():
    assert not hasattr(KernelSubspace(), "components_")
    with pytest.raises(bgmodel.SettingError, match="no frames yet"):
        KernelSubspace().transform(footage())


@pytest.mark.parametrize("kernel", ["laplace", "own"])
def test_a_saved_model_projects_alike_and_takes_no_further_frames(tmp_path, kernel):
    model = new_model(kernel, standardise=True).partial_fit(footage())
    for _ in range(2):
        model.save(tmp_path / "model.npz")
    loaded = KernelSubspace.load(tmp_path / "model.npz")
    assert np.array_equal(loaded.project(footage(seed=1)), model.project(footage(seed=1)))
    assert (loaded.rank, loaded.gamma, loaded.n_samples_seen_) == (RANK, GAMMA, 14)
    with pytest.raises(bgmodel.SettingError, match="no longer has its frames"):
        loaded.partial_fit(footage())


def test_saving_replaces_no_other_file(video):
    with pytest.raises(bgmodel.OutputError, match="not a saved subspace"):
        new_model().fit(footage()).save(video)
    assert bgmodel.estimate(video, method="median").frames_read


def test_a_damaged_file_is_refused_wherever_the_damage_is(tmp_path):
    model, path = new_model(standardise=True).fit(footage()), tmp_path / "model.npz"
    whole, refused = model.encode(), 0
    for at in range(0, len(whole), 13):
        for content in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(content)
            try:
                assert np.array_equal(
                    KernelSubspace.load(path).project(footage()), model.project(footage())
                )
            except bgmodel.InputError as refusal:
                refused += "model.npz: is damaged" in str(refusal)
    assert refused > 1.7 * len(whole) / 13


def test_a_file_of_a_newer_format_is_named(tmp_path):
    np.savez(tmp_path / "new.npz", format_version=2)
    with pytest.raises(bgmodel.InputError, match="format version 2"):
        KernelSubspace.load(tmp_path / "new.npz")


def test_a_model_of_format_1_keeps_opening():
    """The file is never made anew. It holds `new_model(standardise=True).fit(footage())`."""
    model = KernelSubspace.load(Path(__file__).parents[1] / "released/subspace_1/model.npz")
    assert_literal(model, footage(), "gauss")
    assert error(model.project(footage()), footage()).mean() < 5


def test_it_works_in_scikit_learn_and_pickles():
    table = footage().reshape(14, -1)
    pipeline = make_pipeline(clone(KernelSubspace(5)), LinearRegression()).fit(table, table[:, 0])
    assert pickle.loads(pickle.dumps(pipeline)).score(table, table[:, 0]) > 0.99


@pytest.mark.slow
def test_each_rounds_subspace_is_in_the_history(scene):
    model = KernelSubspace(2, refine="moments").fit(crossing(scene)[::3, ::4, ::4])
    *_, before, last = (each.components for each in model.history_)
    np.testing.assert_allclose(np.linalg.svd(last @ model.components_.T)[1], 1, atol=1e-6)
    change = np.sqrt(max(0, 4 - 2 * np.square(before @ last.T).sum()))
    assert change == pytest.approx(model.history_[-1].subspace_change, abs=1e-5)
