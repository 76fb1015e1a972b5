"""`bgmodel shadows`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import bgmodel
from bgmodel.errors import InputError
from bgmodel.settings import KernelName, Refinement
from bgmodel.text import counted

from . import options
from .terminal import Terminal, complain


def shadows(
    folder: Annotated[
        Path,
        Argument(
            metavar="FOLDER", help="Aligned photos of one object, or a folder of such folders."
        ),
    ],
    output: options.Folder,
    rank: Annotated[
        int | None,
        Option(
            help="Project on a subspace of this dimension, as the paper does. Default: relight."
        ),
    ] = None,
    kernel: Annotated[KernelName | None, Option(help="The kernel H. Default: gauss.")] = None,
    gamma: options.Gamma = None,
    refine: Annotated[
        Refinement | None,
        Option(help="Project, on a subspace from the alternating scheme. Needs torch."),
    ] = None,
    device: options.Device = "auto",
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Remove the shadows from photos of one face.

    Writes DIR/<stem>.png for each photo, and a contact sheet of original, result and difference.

    \b
    Examples:
      bgmodel shadows faces/ -o relit/
      bgmodel shadows faces/ -o projected/ --rank 5
    """
    from bgmodel.frames.atomic import check_output_folder
    from bgmodel.frames.images import list_images
    from bgmodel.shadows.export import SHEET, export, find_subjects

    subjects = find_subjects(folder, output)
    photos = [photo for path in subjects if path.is_dir() for photo in list_images(path)]
    for destination in subjects.values():
        check_output_folder(destination, photos)

    terminal = Terminal(as_json=as_json, quiet=quiet)
    done, failures = [], []
    for subject, destination in subjects.items():
        try:
            with terminal.working():
                result = bgmodel.remove_shadows(
                    subject,
                    rank=rank,
                    kernel=kernel,
                    gamma=gamma,
                    refine=refine,
                    device=device,
                    progress=terminal.progress,
                )
                export(result, destination)
        except InputError as error:
            failures.append(str(error))
            complain("error", error)
            continue
        count = len(result.images)
        done.append({"input": str(subject), "output": str(destination), "photos": count})
        terminal.say(f"Wrote {counted(count, 'photo')} and {SHEET} to {destination}")

    terminal.document({"subjects": done, "failures": failures, "warnings": terminal.warnings})
    raise Exit(1 if failures else 0)
