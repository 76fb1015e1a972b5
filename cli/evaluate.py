"""Define `bgmodel evaluate`."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack, get_args

from typer import Argument, Exit, Option

from bgmodel.core.options import GridOptions, KernelName, Method
from bgmodel.core.text import counted, listed

from . import flags
from .terminal import Terminal, complain

if TYPE_CHECKING:
    from bgmodel.tools.evaluation.comparison import Comparison
    from bgmodel.tools.evaluation.results import Evaluation

    MethodChoice = Method
    KernelChoice = KernelName
else:  # Typer takes a list of an enum, but not of a Literal
    MethodChoice = StrEnum("MethodChoice", get_args(Method))
    KernelChoice = StrEnum("KernelChoice", get_args(KernelName))


def evaluate(
    dataset: Annotated[
        Path,
        Argument(metavar="DATASET", help="SBMnet, SBI, CDnet, Yale B, or sequences with truths."),
    ],
    output: flags.Folder,
    results: Annotated[
        list[Path] | None,
        Option(metavar="DIR", help="Score another tool's backgrounds or masks. Can be repeated."),
    ] = None,
    method: Annotated[
        list[MethodChoice] | None, Option(help="Repeat it to compare methods.")
    ] = None,
    kernel: Annotated[
        list[KernelChoice] | None, Option(help="Repeat it to compare kernels.")
    ] = None,
    gamma: Annotated[list[float] | None, Option(help="Repeat it to compare widths.")] = None,
    rank: Annotated[
        list[int] | None, Option(help="Repeat it to compare dimensions of the global method.")
    ] = None,
    paper: Annotated[
        bool, Option("--paper", help="Run the paper's settings, on every frame, unaligned.")
    ] = False,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **options: Unpack[GridOptions],
) -> None:
    """Score methods on a data set, with a report.

    Scores backgrounds, or masks in CDnet's layout, or shadow removal in Yale B's. Writes
    report.html, the scores, each setting's results, and one table that compares them with those of
    earlier runs.

    \b
    Examples:
      bgmodel evaluate SBMnet_dataset/ -o out/ --jobs 4
      bgmodel evaluate CDnet/dataset/ -o out/ --jobs 4
      bgmodel evaluate CroppedYale/ -o out/
      bgmodel evaluate sbi/ -o out/ --method local --method median --results theirs/
      bgmodel evaluate sbi/ -o out/ --paper
    """
    from bgmodel.tools.evaluation import report, run
    from bgmodel.tools.evaluation.contenders import Request

    choices: dict[str, Sequence[object]] = {
        "method": [*map(str, method or ())],
        "kernel": [*map(str, kernel or ())],
        "gamma": gamma or (),
        "rank": rank or (),
    }
    request = Request(choices, options, results or (), paper)
    with Terminal(as_json=as_json, quiet=quiet) as terminal, terminal.working():
        evaluation = run.evaluate(dataset, output, request, jobs, scheduler)
        report.write_report(evaluation, output, request.reading.channel)

    _remark_on(evaluation, terminal)
    terminal.say(f"Wrote {output / 'report.html'}, with scores.* and comparison.* beside it")
    if len(evaluation.settings) == 1:
        _show_videos(evaluation, terminal)
    _show_comparison(report.compare(evaluation), terminal)
    terminal.document(report.as_json(evaluation))
    raise Exit(1 if evaluation.failures else 0)


def _remark_on(evaluation: "Evaluation", terminal: Terminal) -> None:
    if aligned := [e.video.label for e in evaluation.settings[0].entries if e.aligned]:
        terminal.note(f"aligned the frames of {listed(aligned)}")
    if kept := sum(e.skipped for setting in evaluation.settings for e in setting.entries):
        terminal.note(f"kept {counted(kept, 'result')} from an earlier run")
    entries = evaluation.settings[0].entries
    if unscored := [e.video.label for e in entries if not (e.scores or e.error)]:
        terminal.note(f"{listed(unscored)}: no ground truth, such as <name>_truth.png beside it")
    for failure in evaluation.failures:
        complain("error", failure)


def _show_videos(evaluation: "Evaluation", terminal: Terminal) -> None:
    (setting,) = evaluation.settings
    rows = [
        (
            [line.title, *(line.scores.formatted() if line.scores else [line.note])],
            line.level != "video",
        )
        for line in setting.lines()
    ]
    terminal.table(setting.name, ["Video", *evaluation.metrics.titles()], rows)


def _show_comparison(comparison: "Comparison", terminal: Terminal) -> None:
    from bgmodel.tools.evaluation.comparison import OTHER_VIDEOS

    rows = [
        (
            [
                row.setting.name + " (!)" * (not row.is_comparable),
                *comparison.cells(row, "*{}", "-"),
            ],
            False,
        )
        for row in comparison.rows
    ]
    lower = [each.title for each in comparison.metrics.columns.values() if each.lower_is_better]
    caption = f"Lower is better for {', '.join(lower)} and the rank. "
    caption += "* The best. " * any(row.best for row in comparison.rows)
    caption += f"(!) {OTHER_VIDEOS}" * comparison.is_mixed
    terminal.table(None, comparison.header, rows, caption)
