"""The subspace that a model's options ask for: approximate, and refined if they say so."""

from dataclasses import dataclass

from bgmodel.core import monitor
from bgmodel.core.arrays import Floats
from bgmodel.core.errors import require
from bgmodel.core.settings import DEFAULT_RANK, Model

from .alternating.record import Round
from .lowrank.approximate import Coordinates, Subspace, approximate
from .lowrank.devices import choose_device, on_device
from .lowrank.kernels import Kernel


@dataclass(frozen=True)
class Fit:
    directions: Floats  # (r, k), in the points' coordinates
    approximation: Subspace
    rounds: tuple[Round, ...] = ()


def check_available(model: Model) -> None:
    """Refuse a missing extra or GPU before the long work."""
    if model.refine:
        require("torch", extra="torch", purpose="refine")
    choose_device(model.device)


def fit_subspace(gram: Floats, coordinates: Coordinates, values: int, model: Model) -> Fit:
    """Fit the points with the given Gram matrix, which have `values` values each."""
    if model.rank_was_given and model.rank and model.rank > len(gram):
        monitor.warn(
            f"rank {model.rank} is above the number of frames, {len(gram)}, "
            "so the projection removes nothing; choose a lower --rank"
        )
    kernel = Kernel.of(model)
    similarity = kernel.matrix(gram, values)
    if kernel.is_too_narrow(similarity):
        monitor.warn(kernel.too_narrow_warning)
    approximation = approximate(coordinates.points, similarity, model.rank or DEFAULT_RANK)
    if model.refine is None:
        return Fit(approximation.directions, approximation)

    from .alternating.loop import warn_unless_converged
    from .alternating.objectives import OBJECTIVES
    from .alternating.unsupervised import refine, work

    objective, points = OBJECTIVES[model.refine](), coordinates.points
    solution = on_device(
        model.device,
        work(*points.shape),
        lambda on: refine(objective, points, approximation.directions, device=on),
    )
    warn_unless_converged(solution, "try a lower --rank")
    return Fit(solution.directions, approximation, solution.rounds)
