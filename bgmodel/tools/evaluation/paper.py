"""List the paper's settings for SBMnet and Yale B, and its figures, which are for all 79 videos."""

from dataclasses import replace

from bgmodel.core.options import Device, KernelName, ShadowOptions
from bgmodel.core.settings import Model

from .metrics import Scores

# By kernel and gamma. For gauss and laplace, None is the default, 1.
TABLE: dict[tuple[KernelName, float | None], Scores] = {
    ("pca", None): Scores(9.3774, 0.0904, 0.0522, 0.9027, 26.1549, 27.5052),
    ("kurtosis", None): Scores(9.3509, 0.0936, 0.0544, 0.9032, 26.1475, 27.468),
    ("gauss", 0.2): Scores(9.251, 0.09, 0.0521, 0.9025, 26.1649, 27.464),
    ("gauss", None): Scores(8.8679, 0.0876, 0.05, 0.9049, 26.7391, 28.0609),
    ("gauss", 5): Scores(8.85, 0.0876, 0.0497, 0.9045, 26.7254, 28.0586),
    ("gauss", 25): Scores(8.8781, 0.0886, 0.0509, 0.9065, 27.0038, 28.3913),
    ("laplace", 0.2): Scores(9.0745, 0.089, 0.0511, 0.9032, 26.3269, 27.619),
    ("laplace", None): Scores(8.9428, 0.088, 0.0505, 0.904, 26.5121, 27.819),
    ("laplace", 5): Scores(8.8424, 0.0873, 0.0498, 0.906, 26.8228, 28.1728),
    ("poisson", 0.04): Scores(9.2481, 0.0905, 0.0523, 0.9021, 26.173, 27.4645),
    ("poisson", 1): Scores(9.2483, 0.0906, 0.0523, 0.9022, 26.173, 27.4644),
    ("poisson", 25): Scores(9.2481, 0.0906, 0.0523, 0.9021, 26.173, 27.4646),
}
FACE_SETTINGS = [
    ShadowOptions(kernel=kernel, rank=rank) for rank in (1, 5) for kernel in ("pca", "gauss")
]


def paper_models(device: Device = "auto") -> list[Model]:
    options = ({"method": "global", "kernel": k, "gamma": g, "device": device} for k, g in TABLE)
    return [replace(Model.of(each), is_preset=True) for each in options]


def published() -> dict[str, Scores]:
    """Return the paper's figures, by the names of their settings."""
    return dict(zip((model.name for model in paper_models()), TABLE.values(), strict=True))
