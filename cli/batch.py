"""`bgmodel batch`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Unpack

from typer import Argument, Exit

from bgmodel.core.options import BatchOptions
from bgmodel.core.settings import Model, Reading

from . import flags
from .notes import notes_on
from .terminal import Terminal, complain


def batch(
    inputs: Annotated[
        list[Path],
        Argument(
            metavar="INPUT...", help="Videos, folders of frames, or folders to search for them."
        ),
    ],
    output: flags.Folder,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **options: Unpack[BatchOptions],
) -> None:
    """Make one background for each of many videos.

    A video that fails does not stop the others, and a rerun skips the finished ones.

    \b
    Example:
      bgmodel batch recordings/ -o backgrounds/ --jobs 4
    """
    from bgmodel.batch.naming import plan_batch
    from bgmodel.batch.runner import run_tasks
    from bgmodel.core.monitor import Monitor
    from bgmodel.removal import Removal

    model = Model.of(options, options.get("refine"))
    reading, removal = Reading.of(options), Removal.of(options)
    terminal = Terminal(as_json=as_json, quiet=quiet)
    with terminal.working():
        planned = plan_batch(inputs, output, model, terminal.note)
        tasks = [replace(task, removal=removal) for task in planned]
        outcomes = run_tasks(tasks, reading, output, jobs, scheduler, Monitor(terminal.progress))

    videos, failures = [], []
    for task in tasks:
        (target,) = task.targets
        outcome = outcomes[target]
        image = output / (outcome.image or target.image)
        if outcome.error:
            failures.append(f"{task.name}: {outcome.error}")
            complain("error", failures[-1])
        else:
            terminal.say(f"{'Kept' if outcome.skipped else 'Wrote'} {image} for {task.name}")
            for note in notes_on(outcome.summary, options):
                terminal.note(f"{task.name}: {note}")
        videos.append(
            {
                "input": task.name,
                "output": None if outcome.error else str(image),
                "skipped": outcome.skipped,
                "error": outcome.error,
                "methods_version": None if outcome.error else outcome.methods_version,
                **outcome.summary,
            }
        )
    terminal.document({"videos": videos, "failures": failures, "warnings": terminal.warnings})
    raise Exit(1 if failures else 0)
