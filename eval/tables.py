"""The paper's table: ten nearest neighbours on six data sets reduced to 2 or 3 dimensions.

Three of the sets ship with scikit-learn. The folder holds the UCI files heart.csv (with a
header), ionosphere.csv and housing.csv, each with the target in its last column.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from common import print_table
from sklearn import datasets
from sklearn.base import TransformerMixin
from sklearn.decomposition import PCA
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bgmodel.core.arrays import Array
from bgmodel.subspace.alternating.estimators import SufficientReduction

FOLDS = KFold(5, shuffle=True, random_state=0)
PAPER = {
    2: [81.48, 97.88, 88.29, 43.07, 73.21, 97.10],
    3: [83.50, 97.69, 90.57, 44.48, 77.88, 96.93],
}


def load(folder: Path) -> dict[str, tuple[Array, Array]]:
    """Floating-point targets are scored by R², and the others by accuracy."""

    def table(name: str, target: type, header: int = 0) -> tuple[Array, Array]:
        cells = np.loadtxt(folder / name, str, delimiter=",", skiprows=header, encoding="utf-8-sig")
        return cells[:, :-1].astype(float), cells[:, -1].astype(target)

    wine, cultivar = datasets.load_wine(return_X_y=True)
    return {
        "Heart": table("heart.csv", int, header=1),
        "Breast": datasets.load_breast_cancer(return_X_y=True),
        "Ionosphere": table("ionosphere.csv", str),
        "Diabetes": datasets.load_diabetes(return_X_y=True),
        "Boston": table("housing.csv", float),
        "Wine": (wine, cultivar.astype(float)),
    }


def score(reduction: TransformerMixin, inputs: Array, targets: Array) -> float:
    neighbours = KNeighborsRegressor if targets.dtype.kind == "f" else KNeighborsClassifier
    pipeline = make_pipeline(StandardScaler(), reduction, neighbours(10))
    return float(100 * cross_val_score(pipeline, inputs, targets, cv=FOLDS).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    data, rows = load(arguments.folder), []
    began = time.perf_counter()
    for rank, published in PAPER.items():
        ours = SufficientReduction(rank, random_state=arguments.seed)
        for name, scores in (
            ("PCA", [score(PCA(rank), *each) for each in data.values()]),
            ("the paper", published),
            ("ours", [score(ours, *each) for each in data.values()]),
        ):
            rows.append([f"k = {rank}, {name}", *scores, f"{np.mean(scores):.2f}"])
    print_table(["", *data, "mean"], rows, decimals=1)
    fits = len(PAPER) * len(data) * FOLDS.n_splits
    print(f"{(time.perf_counter() - began) / fits:.1f} s a fit")


if __name__ == "__main__":
    main()
