"""The options of `subtract`. The command line reads them without loading NumPy."""

from typing import Annotated, Literal, TypedDict

from bgmodel.core.options import BatchOptions, Help, Position, RemovalOptions, SceneOptions, TraceTo

Show = Literal["mask", "overlay", "cutout", "background", "erased", "difference", "ratio"]
Live = Annotated[bool, Help("One pass that uses only the past, and writes as it goes.", False)]


class ObjectOptions(TypedDict, total=False):
    """What counts as an object."""

    sensitivity: Annotated[float | None, Help("From 0 to 1; higher marks more. Default: 0.5.")]
    threshold: Annotated[
        float | None,
        Help("One fixed difference, in the input's values. Default: a small network decides."),
    ]
    darker: Annotated[bool, Help("Only what is darker than the scene.", False)]
    brighter: Annotated[bool, Help("Only what is brighter.", False)]
    min_area: Annotated[int | None, Help("Drop objects of fewer pixels, from the masks too.")]
    window: Annotated[
        Position | None,
        Help(
            "What stays for this many frames, or this time (90s, 10m), joins the scene. "
            "Default: nothing does, but in a live run 1500 frames.",
            metavar="LENGTH",
        ),
    ]


class MaskOptions(SceneOptions, ObjectOptions, RemovalOptions, total=False):
    live: Live
    trace: TraceTo


class FolderOptions(BatchOptions, ObjectOptions, total=False):
    """For `batch`, which makes backgrounds and masks."""

    live: Live


class SubtractorOptions(ObjectOptions, total=False):
    align: Annotated[bool | None, Help("False: never allow for motion of the camera.")]
