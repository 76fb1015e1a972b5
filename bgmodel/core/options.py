"""Declare each option that commands and functions share, once.

An option is a key of a TypedDict, annotated with its `Help`. A function or a command takes a
group of them as `**options: Unpack[Group]`, which type checkers understand. `@spelled_out` shows
them in the function's signature and `help()`, and the command line makes a flag of each.
Both `validate` what they are given, so the code beneath them can trust it.

This module imports nothing heavy, so that the command line can build its help from it.
"""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import (
    Annotated,
    Any,
    Literal,
    ParamSpec,
    TypedDict,
    TypeVar,
    get_args,
    get_origin,
    get_type_hints,
)

from .checks import check_choice, check_count, check_index, check_positive, check_rate, check_share
from .conflicts import Task, refuse_conflicts

P = ParamSpec("P")
R = TypeVar("R")

Method = Literal["local", "global", "median"]
KernelName = Literal["gauss", "laplace", "poisson", "kurtosis", "pca"]
Refinement = Literal["mmd", "moments", "wasserstein"]
Device = Literal["auto", "cpu", "cuda", "mps"]
Position = int | str
"""A position is a number of frames, or a time such as '12.5s', '10m', '2h', '1:30' or '1:02:30'."""
Box = tuple[int, int, int, int]
"""A box is left, top, width and height, in pixels."""
Unwanted = str | os.PathLike[str] | Box | Any
"""What is to be removed is a box, a mask as a file or an array, or the name of a kind of object."""

DETECTOR = "facebook/detr-resnet-50"
OUTLINER = "facebook/sam2.1-hiera-tiny"


@dataclass(frozen=True)
class Help:
    """This says what an option means. One with a `metavar` reaches its command as text.

    If its flag is repeated, the last value counts, or all add up, or the command is refused.
    """

    text: str
    default: object = None
    metavar: str | None = None
    repeated: Literal["last", "all", "refused"] = "last"
    check: Callable[[str, object], None] | None = None  # of its value


Gamma = Annotated[
    float | None,
    Help(
        "A larger value makes the kernel narrower. Default: 1 (2/n for poisson).",
        check=check_positive,
    ),
]
Rank = Annotated[
    int | None,
    Help(
        "The subspace's dimension. For a background it selects the global method. "
        "Default: 5; for masks, up to 8.",
        check=check_count,
    ),
]
Refine = Annotated[
    Refinement | None,
    Help("Run the alternating scheme on the subspace, as the global method. Needs torch."),
]

TraceTo = Annotated[
    str | os.PathLike[str] | None,
    Help(
        "Also write pictures and a JSON file that show what each stage decided.",
        metavar="DIR",
        repeated="refused",
    ),
]


class CommonOptions(TypedDict, total=False):
    """Every job that reads footage takes these options."""

    channel: Annotated[
        int | None, Help("The channel to read from a TIFF hyperstack, from 0.", check=check_index)
    ]
    device: Annotated[
        Device, Help("Where the heavy computing runs. auto uses a GPU only for large jobs.", "auto")
    ]


class ReadingOptions(CommonOptions, total=False):
    """These options choose the frames, and whether they are aligned."""

    start: Annotated[
        Position | None,
        Help("The first frame: a number from 0, or a time (12.5s, 1:30).", metavar="POSITION"),
    ]
    end: Annotated[Position | None, Help("Stop before this frame or time.", metavar="POSITION")]
    fps: Annotated[
        float | None,
        Help(
            "Frames a second: times for stills and stacks, or in place of a video's own.",
            check=check_rate,
        ),
    ]
    max_frames: Annotated[
        int | None,
        Help(
            "How many frames to use, spread over the input. Default: 200, or up to 500 tiny ones.",
            check=check_count,
        ),
    ]
    align: Annotated[bool | None, Help("Align the frames first. Default: if the camera moves.")]


class ModelOptions(TypedDict, total=False):
    """These options choose the method that makes a background."""

    method: Annotated[
        Method | None,
        Help("local (the default) removes those who linger; global is the paper's method."),
    ]
    kernel: Annotated[
        KernelName | None,
        Help("How alike two frames count as. Default: laplace for the local method, else gauss."),
    ]
    gamma: Gamma
    rank: Rank


class SceneOptions(ModelOptions, ReadingOptions, total=False):
    """Every job that needs a background takes these options."""


class RemovalOptions(TypedDict, total=False):
    """These options let the user say what is not the scene."""

    remove: Annotated[
        Sequence[Unwanted] | Unwanted | None,
        Help(
            "What to remove: a box (LEFT,TOP,WIDTH,HEIGHT), a painted picture, the "
            "word doubts, or a kind of object such as person, which needs the detect extra. "
            "Can be repeated.",
            metavar="WHAT",
            repeated="all",
        ),
    ]
    real_only: Annotated[
        bool, Help("Invent nothing: where no frame shows the scene, keep what hides it.", False)
    ]
    detector: Annotated[
        str | os.PathLike[str] | None,
        Help(
            "The model that finds things by name, on the Hugging Face hub or in a folder. "
            f"Default: {DETECTOR}.",
            metavar="MODEL",
            repeated="refused",
        ),
    ]
    outliner: Annotated[
        str | os.PathLike[str] | None,
        Help(
            f"The model that outlines them. Default: {OUTLINER}.",
            metavar="MODEL",
            repeated="refused",
        ),
    ]


class BatchOptions(SceneOptions, RemovalOptions, total=False):
    """These are the options of `estimate` that can hold for many videos."""

    fill: Annotated[bool, Help("Fill what no frame shows, or else leave it transparent.", True)]
    refine: Refine
    panorama: Annotated[
        bool, Help("Show all that a panning camera saw, not only its reference view.", False)
    ]


class EstimateOptions(BatchOptions, total=False):
    """These are all the options of `estimate`."""

    ignore: Annotated[
        Any,
        Help(
            "Masks of pixels to leave out, one for each frame: a folder, a video or a stack.",
            metavar="MASKS",
            repeated="refused",
        ),
    ]
    take: Annotated[
        Sequence[tuple[Position, Box] | str] | None,
        Help(
            "In this box of the result, use that frame's view. Can be repeated.",
            metavar="FRAME:BOX",
            repeated="all",
        ),
    ]
    trace: TraceTo


class GridOptions(ReadingOptions, total=False):
    """`evaluate` takes these options, beside lists of the other model options."""

    refine: Refine


Show = Literal["mask", "overlay", "cutout", "background", "erased", "difference", "ratio"]
Live = Annotated[bool, Help("Read once, use only past frames, and write as you go.", False)]


class ObjectOptions(TypedDict, total=False):
    """These options say what counts as an object."""

    sensitivity: Annotated[
        float | None, Help("From 0 to 1; higher marks more. Default: 0.5.", check=check_share)
    ]
    threshold: Annotated[
        float | None,
        Help(
            "One fixed difference, in the input's values. Default: a small network decides.",
            check=check_positive,
        ),
    ]
    darker: Annotated[bool, Help("Mark only what is darker than the scene.", False)]
    brighter: Annotated[bool, Help("Mark only what is brighter than the scene.", False)]
    min_area: Annotated[
        int | None, Help("Drop objects of fewer pixels, from the masks too.", check=check_count)
    ]
    window: Annotated[
        Position | None,
        Help(
            "What stays for this many frames, or this time (90s, 10m), joins the scene. "
            "Default: nothing does, but in a live run 1500 frames.",
            metavar="LENGTH",
        ),
    ]


class MaskOptions(SceneOptions, ObjectOptions, RemovalOptions, total=False):
    """`subtract`, `events` and `activity` take these options."""

    live: Live
    trace: TraceTo


class FolderOptions(BatchOptions, ObjectOptions, total=False):
    """`batch` takes these options, since it makes both backgrounds and masks."""

    live: Live


class SubtractorOptions(ObjectOptions, total=False):
    """`Subtractor` takes these options."""

    align: Annotated[bool | None, Help("False: never allow for motion of the camera.")]


class ShadowOptions(CommonOptions, total=False):
    """`remove_shadows` takes these options."""

    align: Annotated[bool | None, Help("Align the photos first. Default: if they need it.")]
    rank: Annotated[
        int | None,
        Help(
            "Project on a subspace of this dimension, as the paper does. Default: relight.",
            check=check_count,
        ),
    ]
    kernel: Annotated[
        KernelName | None,
        Help("How alike two photos count as. Default: pca, or gauss with rank, refine or gamma."),
    ]
    gamma: Gamma
    refine: Annotated[
        Refinement | None, Help("Project, on a subspace from the alternating scheme. Needs torch.")
    ]


def declared(function: Callable[..., Any]) -> dict[str, tuple[Any, Help]]:
    """Return the type and the help of each option in a function's `**options`, if it has any."""
    if "options" not in function.__annotations__:
        return {}
    (group,) = get_args(function.__annotations__["options"])
    hints = get_type_hints(group, include_extras=True)
    return {name: get_args(hint) for name, hint in hints.items()}


def expanded(
    function: Callable[..., Any], annotate: Callable[[str, Any, Help], Any]
) -> inspect.Signature:
    """Return the function's signature, with each option spelled out in place of `**options`."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=about.default,
            annotation=annotate(name, kind, about),
        )
        for name, (kind, about) in declared(function).items()
    ]
    return signature.replace(parameters=own + shared)


def validate(task: Task, options: Mapping[str, tuple[Any, Help]], given: Mapping[str, Any]) -> None:
    """Refuse a bad value of the declared `options`, and a conflict in all that is `given`."""
    for name in (name for name in options if name in given):
        kind, about = options[name]
        for choices in (each for each in (kind, *get_args(kind)) if get_origin(each) is Literal):
            check_choice(name, given[name], choices)
        if about.check:
            about.check(name, given[name])
    refuse_conflicts(task, given)


def spelled_out(task: Task) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Show a function's `**options` in its signature and docstring, and validate them in a call."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        options, signature = declared(function), expanded(function, lambda name, kind, about: kind)

        @wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> R:
            for name in kwargs.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
            validate(task, options, kwargs)
            return function(*args, **kwargs)

        lines = [f"    {name}: {about.text}" for name, (_, about) in options.items()]
        checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Options:", *lines])
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate
