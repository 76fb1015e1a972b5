"""The options of `subtract`. The command line reads them without loading NumPy."""

from typing import Annotated, Literal

from ..options import Help, SceneOptions

Show = Literal["mask", "overlay", "cutout"]


class MaskOptions(SceneOptions, total=False):
    threshold: Annotated[
        float | None,
        Help("One fixed difference, in the input's values. Default: each pixel's own."),
    ]
    darker: Annotated[bool, Help("Only what is darker than the scene.", False)]
    brighter: Annotated[bool, Help("Only what is brighter.", False)]
