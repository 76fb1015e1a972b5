"""The paper's outlier experiment: ‖P̂ − P‖_F for 400 points in 400 dimensions, of rank 10.

In case I the outliers are independent, and in case II they are copies of one point.
"""

import time

import numpy as np
from common import print_table

from bgmodel.core.arrays import Array
from bgmodel.subspace.alternating.estimators import MMDPCA, MomentPCA, WassersteinPCA

SIZE, RANK = 400, 10
SETUPS = [("I", 0.05, 1), ("I", 0.1, 1), ("II", 0.05, 1), ("II", 0.1, 1), ("I", 0.05, 10)]


def generate(case: str, share: float, scale: float) -> tuple[Array, Array]:
    """The points, and an orthonormal basis of the true subspace as rows."""
    random, count = np.random.default_rng(0), round(share * SIZE)
    basis = random.normal(size=(SIZE, RANK))
    inliers = random.normal(size=(SIZE - count, RANK)) @ basis.T
    outliers = random.normal(size=(count if case == "I" else 1, SIZE)) * np.full((count, 1), scale)
    return np.vstack([inliers, outliers]), np.linalg.qr(basis)[0].T


def row(case: str, share: float, scale: float) -> list[object]:
    points, truth = generate(case, share, scale)

    def error(rows: Array) -> str:
        return f"{np.linalg.norm(rows.T @ rows - truth.T @ truth):.2g}"

    cells = [error(np.linalg.svd(points)[2][:RANK])]
    for estimator in (MMDPCA, MomentPCA, WassersteinPCA):
        began = time.perf_counter()
        found = estimator(RANK).fit(points).components_
        cells.append(f"{error(found)} ({time.perf_counter() - began:.1f} s)")
    return [f"{case}, {share:.0%}" + f", scaled by {scale}" * (scale != 1), *cells]


if __name__ == "__main__":
    print_table(["Outliers", "PCA", "MMD", "Moments", "Wasserstein"], (row(*s) for s in SETUPS))
