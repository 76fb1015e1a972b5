"""A GPU that fails, and a caller's own torch settings."""

import numpy as np
import pytest
import torch

import bgmodel
from bgmodel.core.monitor import Monitor
from bgmodel.reduction import MMDPCA, SufficientReduction
from bgmodel.subspace.lowrank import devices, gram


def test_auto_goes_on_with_the_cpu_and_a_named_gpu_gives_one_line(monkeypatch):
    def job(device):
        if device != "cpu":
            raise torch.OutOfMemoryError("CUDA out of memory.\nTried to allocate")
        return device

    monkeypatch.setattr(devices, "_gpu_likely", lambda: True)
    monkeypatch.setattr(devices, "_available", lambda _: True)
    with Monitor() as monitor:
        assert devices.on_device("auto", np.inf, job) == "cpu"
    (note,) = monitor.notes
    assert "cuda failed (CUDA out of memory" in note and "the CPU did the work" in note
    with pytest.raises(bgmodel.UnavailableError, match=r"cuda failed \(CUDA out of memory. Tried"):
        devices.on_device("cuda", 0, job)


def test_a_callers_autocast_does_not_reach_the_gram_matrix_on_a_gpu(monkeypatch):
    monkeypatch.setattr(devices, "_available", lambda _: True)
    block = np.random.default_rng(0).normal(size=(4, 100)).astype(np.float32)
    with torch.autocast("cpu"):  # the device that stands in for the GPU
        product = devices.on_device("cuda", 0, lambda _: gram.TorchMultiplier("cpu")(block))
    np.testing.assert_allclose(product, block @ block.T, atol=1e-4)


def test_a_long_product_is_summed_from_short_ones():
    block = torch.rand(3, 2 * gram.LONGEST_PRODUCT + 5, dtype=torch.float64)
    torch.testing.assert_close(gram.torch_gram(block), block @ block.T)


@pytest.mark.filterwarnings("ignore:the alternating scheme has not converged")
@pytest.mark.parametrize("estimator", [MMDPCA, SufficientReduction])
def test_a_callers_torch_settings_change_nothing(estimator):
    points = np.random.default_rng(0).normal(size=(30, 4))

    def fit():
        model = estimator(1, max_iter=1, device="cpu", random_state=0)
        return model.fit(points, points[:, 0] ** 2).components_

    plain = fit()
    torch.set_default_dtype(torch.float64)
    try:
        with torch.device("meta"), torch.inference_mode(), torch.autocast("cpu"):
            assert np.array_equal(fit(), plain)
    finally:
        torch.set_default_dtype(torch.float32)


def test_a_gpu_that_is_nearly_full_leaves_the_work_to_the_cpu_with_a_note(monkeypatch, scene):
    monkeypatch.setattr(devices, "choose_device", lambda *_: "cuda")
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda: (3 * 10**6, 8 * 10**9))
    result = bgmodel.estimate([scene] * 100, method="global")
    assert result.device == "cpu"
    assert result.notes == ("device cuda failed (it has only 3 MB free), so the CPU did the work",)


def test_a_callers_tf32_is_set_aside_and_restored():
    torch.set_float32_matmul_precision("high")
    try:
        with devices.plain_torch():
            assert not torch.backends.cuda.matmul.allow_tf32
        assert torch.backends.cuda.matmul.allow_tf32
    finally:
        torch.set_float32_matmul_precision("highest")
