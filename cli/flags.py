"""The flags that only commands have, and a flag for each of the library's options."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bgmodel.options import Help, expanded

LAST_IN_HELP = ("jobs", "scheduler", "as_json", "quiet")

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
Json = Annotated[bool, Option("--json", help="Print one JSON document on standard output.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress. Warnings still appear.")]


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs to see it: with an argument for each of its `**options`."""

    @wraps(command)
    def flagged(**arguments: Any) -> None:
        command(**arguments)

    signature = expanded(command, _flag)
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in signature.parameters.values()]
    parameters.sort(key=lambda each: each.name in LAST_IN_HELP)
    flagged.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    flagged.__annotations__ = {each.name: each.annotation for each in parameters}
    return flagged


def _flag(name: str, kind: Any, about: Help) -> Any:
    """A `bool` is a plain switch, and a `bool | None` also has a --no- form."""
    flag = name.replace("_", "-")
    names = f"--{flag}/--no-{flag}" if kind == bool | None else f"--{flag}"
    parsed = str | None if about.metavar else kind
    return Annotated[parsed, Option(names, help=about.text, metavar=about.metavar)]
