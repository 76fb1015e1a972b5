import numpy as np
import pytest
from scenes import backdrop, lingering
from threadpoolctl import threadpool_info, threadpool_limits

import bgmodel
from bgmodel.background.local import composite
from bgmodel.core import threads


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_callers_blas_setting_comes_back_after_overlapping_jobs(monkeypatch):
    monkeypatch.setenv(threads.BLAS_THREADS, "1")  # too late to act, as when Dask sets it
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        first, second = threads.serial_blas(), threads.serial_blas()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert blas_threads() <= {1}
        assert blas_threads() == before


@pytest.mark.parametrize("method", ["local", "global", "median"])
@pytest.mark.slow
def test_threads_and_bands_do_not_change_the_result(monkeypatch, method):
    frames = lingering(backdrop(150, 330), count=52)
    expected = bgmodel.estimate(frames, method=method).image
    monkeypatch.setattr(threads, "_limit", 1)
    monkeypatch.setattr(composite, "BAND_VALUES", 3000)
    monkeypatch.setattr(composite, "TILE_VALUES", 1500)
    np.testing.assert_array_equal(bgmodel.estimate(frames, method=method).image, expected)
