"""List the settings of ours that a run of `evaluate` asks for, on each kind of data set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from bgmodel.core.checks import check_count, check_positive
from bgmodel.core.conflicts import KERNELS_WITHOUT_GAMMA
from bgmodel.core.errors import OptionError
from bgmodel.core.options import GridOptions, ShadowOptions
from bgmodel.core.settings import DEFAULT_RANK, Model, Reading, Span, model_grid
from bgmodel.shadows.removal import model_for
from bgmodel.tools.batch.backgrounds import BackgroundFile
from bgmodel.tools.batch.records import settings
from bgmodel.tools.batch.runner import Product

from .benchmarks import BACKGROUNDS, MASKS, face_result, reading_suffix
from .faces import RelitFolder
from .layouts import SUBMISSION, Video
from .masks import MaskFolder
from .paper import FACE_SETTINGS, paper_models


@dataclass(frozen=True)
class Request:
    """This says what the user asks to compare."""

    choices: Mapping[str, Sequence[Any]]  # the lists of methods, kernels, gammas and ranks
    options: GridOptions
    rivals: Sequence[Path] = ()  # folders of other tools' results
    paper: bool = False

    @property
    def has_choices(self) -> bool:
        return bool(any(self.choices.values()) or self.options.get("refine"))

    @property
    def is_plain(self) -> bool:
        """Return whether nothing at all was chosen, so that the defaults are scored."""
        return not (self.has_choices or self.rivals or self.paper)

    @property
    def reading(self) -> Reading:
        return Reading.of(self.options)

    def grid(self, *, for_masks: bool) -> list[Model]:
        if self.has_choices or self.is_plain:
            return model_grid(self.choices, self.options, for_masks=for_masks)
        return []


@dataclass(frozen=True)
class Contender:
    """A contender is one row of the comparison whose results we make."""

    name: str
    model: Model
    reading: Reading
    product: Callable[[Video], Product]


def for_backgrounds(request: Request) -> list[Contender]:
    """Return the contenders for backgrounds. The paper's settings use every frame, unregistered."""
    reading = request.reading
    chosen = [(model, reading) for model in request.grid(for_masks=False)]
    if request.paper:
        procedure = replace(reading, every_frame=True, align=bool(reading.align))
        chosen += [
            (model, procedure) for model in paper_models(request.options.get("device", "auto"))
        ]
    return [_contender(model.name, model, own, _background_file) for model, own in chosen]


def for_masks(request: Request) -> list[Contender]:
    """Return the contenders for masks, and refuse the options that do not apply to them."""
    if request.paper:
        raise OptionError("paper", "compares backgrounds, and this data set has true masks")
    if request.reading.span != Span():
        raise OptionError("start end", "do not apply to CDnet; temporalROI.txt says what counts")
    models = request.grid(for_masks=True)
    return [_contender(model.name, model, request.reading, _mask_folder) for model in models]


def for_faces(request: Request) -> list[Contender]:
    """Return the contenders for faces.

    Without choices, they are the default and the paper's four.
    """
    reading, device = request.reading, request.options.get("device", "auto")
    if request.choices["method"] or reading != Reading(align=reading.align):
        raise OptionError(
            "method start end fps max_frames channel", "do not apply to the photos of Yale B"
        )
    chosen = [(each, reading) for each in _face_grid(request)]
    if request.is_plain:
        chosen += [(each, reading) for each in FACE_SETTINGS]
    if request.paper:
        chosen += [(each, replace(reading, align=bool(reading.align))) for each in FACE_SETTINGS]

    def contender(options: ShadowOptions, own: Reading) -> Contender:
        options = options | {"device": device}
        model = model_for(options)
        return _contender(_face_name(options, model), model, own, partial(_relit_folder, options))

    return [*{each.name: each for each in (contender(*pair) for pair in chosen)}.values()]


def _face_grid(request: Request) -> list[ShadowOptions]:
    """Return the options of `shadows` for every combination of the choices."""
    kernels, gammas, ranks = (request.choices[name] for name in ("kernel", "gamma", "rank"))
    for name, check in (("gamma", check_positive), ("rank", check_count)):
        for value in request.choices[name]:
            check(name, value)
    if gammas and kernels and {*kernels} <= {*KERNELS_WITHOUT_GAMMA}:
        raise OptionError("gamma", "does not apply to any of the chosen kernels")
    if not (request.has_choices or request.is_plain):
        return []
    refine = request.options.get("refine")
    return [
        ShadowOptions(
            kernel=kernel,
            gamma=None if kernel in KERNELS_WITHOUT_GAMMA else gamma,
            rank=rank or (DEFAULT_RANK if refine else None),
            refine=refine,
        )
        for kernel, gamma, rank in product(kernels or [None], gammas or [None], ranks or [None])
    ]


def _face_name(options: ShadowOptions, model: Model) -> str:
    """Return a name such as 'default', 'default-laplace' or 'gauss-gamma5-rank1'."""
    gamma = model.gamma and f"gamma{model.gamma:.12g}"
    parts = [model.kernel, gamma, f"rank{model.rank}", model.refine]
    if not options.get("rank"):
        parts = ["default", None if model.kernel == "pca" else model.kernel, gamma]
    return "-".join(part for part in parts if part)


def _contender(
    stem: str, model: Model, reading: Reading, make: Callable[[str, Model, Video], Product]
) -> Contender:
    name = stem + reading_suffix(settings(model, reading))
    return Contender(name, model, reading, partial(make, name, model))


def _background_file(setting: str, model: Model, video: Video) -> Product:
    submission = f"{setting}/results/{video.label}/{SUBMISSION}.jpg"
    return BackgroundFile(BACKGROUNDS.result(video, setting), model, submission)


def _mask_folder(setting: str, model: Model, video: Video) -> Product:
    return MaskFolder(MASKS.result(video, setting), model)


def _relit_folder(options: ShadowOptions, setting: str, model: Model, video: Video) -> Product:
    return RelitFolder(face_result(video, setting), model, options)
