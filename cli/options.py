"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bgmodel import settings

ALIGNED = "the camera moves, so the frames were aligned; --no-align turns that off"

Inputs = Annotated[
    list[Path],
    Argument(metavar="INPUT...", help="A video, a TIFF stack, a folder, or several images."),
]
Method = Annotated[
    settings.Method | None,
    Option(help="local (the default) removes those who linger; global is the paper's method."),
]
Kernel = Annotated[
    settings.KernelName | None,
    Option(help="The kernel H. Default: laplace for the local method, else gauss."),
]
Gamma = Annotated[
    float | None,
    Option(help="The paper's a; larger makes the kernel narrower. Default: 1 (2/n for poisson)."),
]
Rank = Annotated[
    int | None, Option(help="The subspace's dimension. Selects the global method. Default: 5.")
]
Refine = Annotated[
    settings.Refinement | None,
    Option(help="Run the alternating scheme on the subspace, as the global method. Needs torch."),
]
Start = Annotated[
    str | None,
    Option(metavar="POSITION", help="The first frame: a number from 0, or a time (12.5s, 1:30)."),
]
End = Annotated[str | None, Option(metavar="POSITION", help="Stop before this frame or time.")]
MaxFrames = Annotated[
    int | None, Option(help="How many frames to keep, spread over the input. Default: up to 500.")
]
Align = Annotated[
    bool | None,
    Option("--align/--no-align", help="Register the frames first. Default: if the camera moves."),
]
Device = Annotated[
    settings.Device, Option(help="Where Gram matrices and the refinement are computed.")
]
Jobs = Annotated[int | None, Option(help="How many videos to work on at once. Default: 1.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
Folder = Annotated[
    Path, Option("--output", "-o", metavar="DIR", help="The folder for the results.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document on standard output.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress. Warnings still appear.")]
