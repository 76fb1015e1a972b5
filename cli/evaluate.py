"""`bgmodel evaluate`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack, cast, get_args

from typer import Argument, Exit, Option

from bgmodel.core.errors import SettingError
from bgmodel.core.options import GridOptions, KernelName, Method
from bgmodel.core.settings import Reading, model_grid
from bgmodel.core.text import counted, listed

from . import flags
from .terminal import Terminal, complain

if TYPE_CHECKING:
    MethodChoice = Method
    KernelChoice = KernelName
else:  # Typer takes a list of an enum, but not of a Literal
    MethodChoice = StrEnum("MethodChoice", get_args(Method))
    KernelChoice = StrEnum("KernelChoice", get_args(KernelName))


def evaluate(
    dataset: Annotated[
        Path,
        Argument(
            metavar="DATASET", help="SBMnet, SBI, CDnet, or any folder of sequences with truths."
        ),
    ],
    output: flags.Folder,
    results: Annotated[
        Path | None,
        Option(metavar="DIR", help="Score another tool's backgrounds or masks instead."),
    ] = None,
    method: Annotated[
        list[MethodChoice] | None, Option(help="Repeat it to compare methods.")
    ] = None,
    kernel: Annotated[
        list[KernelChoice] | None, Option(help="Repeat it to compare kernels.")
    ] = None,
    gamma: Annotated[list[float] | None, Option(help="Repeat it to compare widths.")] = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **options: Unpack[GridOptions],
) -> None:
    """Score methods on a data set, with a report.

    Scores backgrounds or, in CDnet's layout, masks. Writes report.html, scores.csv, scores.json,
    and a submission for each setting.

    \b
    Examples:
      bgmodel evaluate SBMnet_dataset/ -o out/ --jobs 4
      bgmodel evaluate CDnet/dataset/ -o out/ --jobs 4
      bgmodel evaluate sbi/ -o out/ --method local --method median
    """
    from bgmodel.core.monitor import Monitor
    from bgmodel.evaluation import report, run

    methods, kernels = (
        [cast(Any, str(each)) for each in given or ()] for given in (method, kernel)
    )
    models = model_grid(methods, kernels, gamma or [], options)
    reading = Reading.of(options)
    estimating = (method, kernel, gamma, jobs, scheduler, *options.values())
    if results and any(option not in (None, "auto") for option in estimating):
        raise SettingError("results scores finished images, so options for estimating do not apply")

    terminal = Terminal(as_json=as_json, quiet=quiet)
    with terminal.working():
        monitor = Monitor(terminal.progress)
        if results:
            evaluation = run.evaluate_results(dataset, output, results, monitor)
        else:
            evaluation = run.evaluate(dataset, output, models, reading, monitor, jobs, scheduler)
        report.write_report(evaluation, output, reading.channel)

    for setting in evaluation.settings:
        rows = [
            (
                [line.title, *(line.scores.formatted() if line.scores else [line.note])],
                line.level != "video",
            )
            for line in setting.lines()
        ]
        terminal.table(setting.name, ["Video", *evaluation.metrics.titles()], rows)
    if aligned := [e.video.label for e in evaluation.settings[0].entries if e.aligned]:
        terminal.note(f"aligned the frames of {listed(aligned)}")
    if kept := sum(e.skipped for setting in evaluation.settings for e in setting.entries):
        terminal.note(f"kept {counted(kept, 'result')} from an earlier run")
    for failure in evaluation.failures:
        complain("error", failure)
    terminal.say(f"Wrote {output / 'report.html'}, with scores.csv and scores.json beside it")
    terminal.document(report.as_json(evaluation))
    raise Exit(1 if evaluation.failures else 0)
