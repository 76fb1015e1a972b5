"""The paper's pictures: narrow MMD finds a tangent, and picks one of two directions."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bgmodel.core.arrays import Array
from bgmodel.subspace.alternating.estimators import MMDPCA

BANDWIDTH = 0.25  # the data spans 20, and its noise is 0.1


def data_sets() -> dict[str, Array]:
    random = np.random.default_rng(0)
    x = random.uniform(-10, 10, 300)
    curves = {
        "y = x + x²/10": np.column_stack([x, x + x**2 / 10]),
        "y = x³/100": np.column_stack([x, x**3 / 100]),
        "y = 4 sin(x/3)": np.column_stack([x, 4 * np.sin(x / 3)]),
        "two directions": x[:, None] * np.tile([[1, 0], [0.5, 0.75**0.5]], (150, 1)),
    }
    return {name: points + random.normal(0, 0.1, points.shape) for name, points in curves.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="the PNG file to write")
    figure = Figure(figsize=(12, 3.2), layout="constrained")
    for axes, (name, points) in zip(figure.subplots(1, 4), data_sets().items(), strict=True):
        axes.scatter(*points.T, s=4, color="0.4")
        for label, colour, direction in (
            ("PCA", "tab:red", np.linalg.svd(points)[2][0]),
            ("MMD", "tab:green", MMDPCA(1, bandwidth=BANDWIDTH).fit(points).components_[0]),
        ):
            axes.axline((0, 0), direction, color=colour, label=label)
            print(f"{name}, {label}: {np.degrees(np.arctan(direction[1] / direction[0])):.1f}°")
        axes.set(title=name, xlim=(-11, 11), ylim=(-11, 11), aspect="equal")
    axes.legend()
    figure.savefig(parser.parse_args().picture, dpi=80)


if __name__ == "__main__":
    main()
