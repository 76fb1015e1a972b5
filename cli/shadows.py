"""Define `bgmodel shadows`."""

from pathlib import Path
from typing import Annotated, Unpack

from typer import Argument, Exit

import bgmodel
from bgmodel.core.errors import InputError
from bgmodel.core.options import ShadowOptions
from bgmodel.core.text import counted

from . import flags
from .terminal import Terminal, complain


def shadows(
    folder: Annotated[
        Path,
        Argument(metavar="FOLDER", help="Photos of one object, or a folder of such folders."),
    ],
    output: flags.Folder,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **options: Unpack[ShadowOptions],
) -> None:
    """Remove the shadows from photos of one face.

    Writes DIR/<stem>.png for each photo, and a contact sheet of original, result and difference.

    \b
    Examples:
      bgmodel shadows faces/ -o relit/
      bgmodel shadows faces/ -o projected/ --rank 5
    """
    from bgmodel.io.outputs import Guard
    from bgmodel.io.sources import list_images
    from bgmodel.shadows.export import SHEET, export, find_subjects

    subjects = find_subjects(folder, output)
    photos = [photo for path in subjects if path.is_dir() for photo in list_images(path)]
    guard = Guard(photos)
    for destination in subjects.values():
        guard.folder(destination, "*.png")

    terminal = Terminal(as_json=as_json, quiet=quiet)
    done, failures = [], []
    for subject, destination in subjects.items():
        try:
            with terminal, terminal.working():
                result = bgmodel.remove_shadows(subject, **options)
                export(result, destination)
        except InputError as error:
            failures.append(str(error))
            complain("error", error)
            continue
        count = len(result.images)
        done.append(
            {
                "input": str(subject),
                "output": str(destination),
                "photos": count,
                "aligned": result.aligned,
            }
        )
        if result.aligned and options.get("align") is None:
            terminal.note(f"{subject}: the photos were out of line, and were aligned for the work")
        terminal.say(f"Wrote {counted(count, 'photo')} and {SHEET} to {destination}")

    terminal.document({"subjects": done, "failures": failures, "warnings": terminal.warnings})
    raise Exit(1 if failures else 0)
