"""Declare the flags that only commands have, and a flag for each of the library's options."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from bgmodel.core.conflicts import Task
from bgmodel.core.errors import OptionError
from bgmodel.core.filetypes import STANDARD_STREAM
from bgmodel.core.options import Help, declared, expanded, validate

Inputs = Annotated[
    list[Path],
    Argument(
        metavar="INPUT...",
        help="One recording: videos, images, TIFF stacks or a folder; - for standard input.",
    ),
]
Jobs = Annotated[int | None, Option(help="How many videos to work on at once. Default: 1.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
Folder = Annotated[
    Path, Option("--output", "-o", metavar="DIR", help="The folder for the results.")
]
Background = Annotated[
    Path | None, Option(help="A picture of the empty scene. Default: estimate it.")
]
Roi = Annotated[
    list[str] | None,
    Option(
        metavar="BOX|FILE",
        help="Look only here: LEFT,TOP,WIDTH,HEIGHT, or a picture that is black elsewhere. "
        "Can be repeated.",
    ),
]
Gap = Annotated[
    str | None,
    Option(
        metavar="LENGTH",
        help="An event ends after this many frames, or this time, without objects. "
        "Default: 2s; for stills, 50 frames or a minute by their dates.",
    ),
]
Measure = Annotated[
    bool, Option("--measure", help="Add each object's angle, axes and mean intensity.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document on standard output.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress. Warnings still appear.")]


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command as Typer needs to see it, with an argument for each of its `**options`."""
    options = declared(command)

    @wraps(command)
    def flagged(**arguments: Any) -> None:
        for name in (name for name, (_, about) in options.items() if about.repeated == "refused"):
            arguments[name], *more = arguments[name] or [None]
            if more:
                raise OptionError(name, "can be given only once")
        is_stream = any(p == STANDARD_STREAM or p.is_fifo() for p in arguments.get("inputs", ()))
        validate(cast(Task, command.__name__), options, arguments | {"is_stream": is_stream})
        command(**arguments)

    signature = expanded(command, _flag)
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in signature.parameters.values()]
    flagged.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    flagged.__annotations__ = {each.name: each.annotation for each in parameters}
    return flagged


def _flag(name: str, kind: Any, about: Help) -> Any:
    """Return an option's annotation for Typer.

    A `bool` that is on by default, or may be None, gets --no-.
    """
    flag = name.replace("_", "-")
    has_opposite = kind == bool | None or about.default is True
    names = f"--{flag}/--no-{flag}" if has_opposite else f"--{flag}"
    text: Any = str | None if about.repeated == "last" else list[str] | None
    parsed = text if about.metavar else kind
    return Annotated[parsed, Option(names, help=about.text, metavar=about.metavar)]
