"""The options of `remove_shadows`. The command line reads them without loading NumPy."""

from typing import Annotated

from bgmodel.core.options import CommonOptions, Gamma, Help, KernelName, Refinement


class ShadowOptions(CommonOptions, total=False):
    align: Annotated[bool | None, Help("Register the photos first. Default: if they need it.")]
    rank: Annotated[
        int | None,
        Help("Project on a subspace of this dimension, as the paper does. Default: relight."),
    ]
    kernel: Annotated[
        KernelName | None, Help("The kernel H. Default: pca, or gauss with rank, refine or gamma.")
    ]
    gamma: Gamma
    refine: Annotated[
        Refinement | None, Help("Project, on a subspace from the alternating scheme. Needs torch.")
    ]
