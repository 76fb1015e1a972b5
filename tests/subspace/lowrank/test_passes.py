"""The GPU's passes, on torch's CPU device, against NumPy."""

from functools import partial

import numpy as np
import pytest
from scenes import error

import bgmodel
from bgmodel.subspace.lowrank import devices, passes_torch
from bgmodel.subspace.lowrank.passes import Centring, CpuPasses
from bgmodel.subspace.lowrank.passes_torch import BLOCKS_IN_FLIGHT, TorchPasses

WIDTH = 50
PARTS = [slice(start, min(start + 7, WIDTH)) for start in range(0, WIDTH, 7)]


class Stored:
    def __init__(self, count, dtype, pedestal=0):
        self.matrix = (np.random.default_rng(0).integers(0, 256, (count, WIDTH)) + pedestal).astype(
            dtype
        )
        self.matrix[:, 3] = self.matrix[0, 3]
        self.read = set()

    def __len__(self):
        return len(self.matrix)

    def values(self, part, numbers=None):
        self.read |= {PARTS.index(part)} if part in PARTS else set()
        return self.matrix[slice(None) if numbers is None else numbers, part].copy()


@pytest.mark.parametrize(
    "make", [CpuPasses, partial(TorchPasses, device="cpu")], ids=["numpy", "torch"]
)
@pytest.mark.parametrize("count", [1, 8, 9])
@pytest.mark.parametrize(
    ("dtype", "pedestal"), [("uint8", 0), ("uint16", 60_000), ("float32", -9.5), ("float64", 1e12)]
)
def test_both_passes_match_the_formulas(make, count, dtype, pedestal, monkeypatch):
    monkeypatch.setattr(passes_torch, "GATHERED_VALUES", 20)
    frames = Stored(count, dtype, pedestal)
    passes = make(frames, Centring(count, standardise=True))
    exact = frames.matrix.astype(float) - pedestal
    centred, deviation = exact - exact.mean(axis=0), exact.std(axis=0)
    standard = centred / np.where(deviation > 0, deviation, 1)
    np.testing.assert_allclose(passes.gram(PARTS, 1)[:, 1:], standard @ standard.T, atol=1e-4)

    mixing = np.random.default_rng(1).normal(0, 0.3, (2, count))
    mixed, centre, found = map(np.hstack, zip(*passes.mix(PARTS, mixing), strict=True))
    np.testing.assert_allclose(mixed, mixing @ standard, atol=1e-5)
    np.testing.assert_allclose(centre - pedestal, exact.mean(axis=0), atol=0.01)
    np.testing.assert_allclose(found, deviation, atol=1e-4)


def test_the_stored_bytes_are_sent_ahead_and_stay_until_their_result_is_fetched(monkeypatch):
    # Without a copy, the buffer is read as late as a busy GPU might read it.
    monkeypatch.setattr(passes_torch.Lane, "send", lambda lane, block: block)
    frames = Stored(5, "uint8")
    for number, (block,) in enumerate(
        TorchPasses(frames, None, "cpu").stream(lambda b: (b,), PARTS)
    ):
        assert max(frames.read) == min(number + BLOCKS_IN_FLIGHT, len(PARTS) - 1)
        np.testing.assert_array_equal(block, frames.matrix[:, PARTS[number]], strict=True)


def test_blocks_that_fit_on_the_device_are_sent_once(monkeypatch):
    monkeypatch.setattr(passes_torch, "free_memory", lambda *_: 2 * 3 * 5 * 7)
    frames = Stored(5, "uint8")
    passes = TorchPasses(frames, Centring(5, standardise=True), "cpu")
    first = passes.gram(PARTS, 0)
    frames.read.clear()
    assert np.array_equal(passes.gram(PARTS, 0), first)
    assert frames.read == set(range(3, len(PARTS)))


def test_a_video_gets_the_same_background_through_torch(video, monkeypatch):
    expected = bgmodel.estimate(video, method="global")
    monkeypatch.setattr(devices, "choose_device", lambda *_: "cpu:0")
    monkeypatch.setattr(passes_torch, "free_memory", lambda *_: 10**7)
    found = bgmodel.estimate(video, method="global")
    assert found.device == "cpu:0"
    assert error(found.image, expected.image).mean() < 1e-2
    np.testing.assert_allclose(found.eigenvalues[:5], expected.eigenvalues[:5], rtol=1e-4)
