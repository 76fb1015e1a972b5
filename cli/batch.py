"""`bgmodel batch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from bgmodel.settings import Model, Reading

from . import options
from .terminal import Terminal, complain


def batch(
    inputs: Annotated[
        list[Path],
        Argument(
            metavar="INPUT...", help="Videos, folders of frames, or folders to search for them."
        ),
    ],
    output: options.Folder,
    method: options.Method = None,
    kernel: options.Kernel = None,
    gamma: options.Gamma = None,
    rank: options.Rank = None,
    refine: options.Refine = None,
    start: options.Start = None,
    end: options.End = None,
    max_frames: options.MaxFrames = None,
    align: options.Align = None,
    device: options.Device = "auto",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Make one background for each of many videos.

    A video that fails does not stop the others, and a rerun skips the finished ones.

    \b
    Example:
      bgmodel batch recordings/ -o backgrounds/ --jobs 4
    """
    from bgmodel.batch.naming import plan_batch
    from bgmodel.batch.runner import run_tasks
    from bgmodel.monitor import Monitor

    model = Model.from_options(method, kernel, gamma, rank, refine, device)
    reading = Reading.from_options(start, end, max_frames, align)
    terminal = Terminal(as_json=as_json, quiet=quiet)
    with terminal.working():
        tasks = plan_batch(inputs, output, model)
        outcomes = run_tasks(tasks, reading, output, jobs, scheduler, Monitor(terminal.progress))

    videos, failures = [], []
    for task in tasks:
        (target,) = task.targets
        outcome, image = outcomes[target], output / target.image
        if outcome.error:
            failures.append(f"{task.name}: {outcome.error}")
            complain("error", failures[-1])
        else:
            terminal.say(f"{'Kept' if outcome.skipped else 'Wrote'} {image} for {task.name}")
        if outcome.summary.get("aligned") and align is None:
            terminal.note(f"{task.name}: {options.ALIGNED}")
        videos.append(
            {
                "input": task.name,
                "output": None if outcome.error else str(image),
                "skipped": outcome.skipped,
                "error": outcome.error,
                **outcome.summary,
            }
        )
    terminal.document({"videos": videos, "failures": failures, "warnings": terminal.warnings})
    raise Exit(1 if failures else 0)
