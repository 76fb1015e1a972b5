"""Define `bgmodel batch`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from typer import Argument, Exit, Option

from bgmodel.core.errors import SettingError
from bgmodel.core.options import FolderOptions

from . import flags
from .notes import camera_note
from .terminal import Terminal, complain

if TYPE_CHECKING:
    from bgmodel.tools.batch.runner import Outcome, Task


def batch(
    inputs: Annotated[
        list[Path],
        Argument(
            metavar="INPUT...", help="Videos, folders of frames, or folders to search for them."
        ),
    ],
    output: flags.Folder,
    masks: Annotated[bool, Option("--masks", help="Also write <name>_masks.mkv.")] = False,
    objects: Annotated[bool, Option("--objects", help="Also write <name>_objects.csv.")] = False,
    events: Annotated[bool, Option("--events", help="Also write <name>_events.csv.")] = False,
    clips: Annotated[
        bool, Option("--clips", help="Also write a video of each event into <name>_clips/.")
    ] = False,
    activity: Annotated[bool, Option("--activity", help="Also write <name>_activity.png.")] = False,
    measure: flags.Measure = False,
    gap: flags.Gap = None,
    background: flags.Background = None,
    roi: flags.Roi = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **options: Unpack[FolderOptions],
) -> None:
    """Make backgrounds, masks or tables for many videos.

    A video that fails does not stop the others, and a rerun skips the finished ones.
    summary.html shows them all.

    \b
    Examples:
      bgmodel batch recordings/ -o backgrounds/ --jobs 4
      bgmodel batch trials/ -o results/ --objects --measure --activity --darker
    """
    from bgmodel.background.request import Request
    from bgmodel.foreground.analysis import Length
    from bgmodel.foreground.job import Job
    from bgmodel.tools.batch.backgrounds import BackgroundFile
    from bgmodel.tools.batch.masks import KINDS, MaskFiles, MaskRequest
    from bgmodel.tools.batch.naming import name_inputs
    from bgmodel.tools.batch.runner import Product, Task, run_tasks
    from bgmodel.tools.batch.summary import update_failures, write_summary

    wanted = zip(KINDS, (masks, objects, events, clips, activity), strict=True)
    kinds = tuple(kind for kind, is_wanted in wanted if is_wanted)
    with Terminal(as_json=as_json, quiet=quiet) as terminal, terminal.working():
        request, of_masks, tasks = Request.of(options), None, []
        if kinds and request.reading.panorama and request.removal.regions:
            raise SettingError(
                "a box or mask to remove would lie in the panorama for the background, but in the "
                "reference view for the other outputs; make those in a run without --panorama"
            )
        if kinds:
            plain = {"fill": True, "panorama": False, "refine": None}
            scene = Request.of({**options, **plain}, for_masks=True)
            job = Job.of(options, background, roi, scene)
            of_masks = MaskRequest(kinds, scene, job, Length.parse("gap", gap), measure)
        for each in name_inputs(inputs, output):
            name, path = each.background, each.path
            products: list[Product] = [BackgroundFile(name, request.model, spare=each.spare)]
            products += [MaskFiles(name, of_masks.job.model, of_masks)] if of_masks else []
            reading, removal = request.reading, request.removal
            tasks.append(Task(str(path), path.resolve(), (*products,), reading, removal, True))
        results = run_tasks(tasks, output, jobs, scheduler)
        summaries = write_summary(output, update_failures(output, results))

    report = _Report(output, kinds, options, terminal)
    for task, outcomes in results.items():
        report.add(task, *outcomes)
    report.finish(summaries)


@dataclass
class _Report:
    """This prints what became of each video, and collects that for `--json`."""

    folder: Path
    kinds: tuple[str, ...]
    options: FolderOptions
    terminal: Terminal
    videos: list[dict[str, Any]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def add(self, task: "Task", background: "Outcome", masks: "Outcome | None" = None) -> None:
        from bgmodel.tools.batch.masks import KINDS, file_names

        name, masks = (None, None) if background.error else (background.name, masks)
        files = file_names(name, self.kinds) if name and masks and not masks.error else {}
        paths = {kind: str(self.folder / file) for kind, file in files.items()}
        if name:
            self._say(background, [str(self.folder / name)], task)
            if note := camera_note(background.summary, self.options):
                self.terminal.note(f"{task.name}: {note}")
        if masks and paths:
            self._say(masks, [*paths.values()], task)
        if error := (masks or background).error:
            self.failures.append(f"{task.name}: {error}")
            complain("error", self.failures[-1])
        self.videos.append(
            {
                "input": task.name,
                "output": name and str(self.folder / name),
                **{kind: paths.get(kind) for kind in KINDS},
                "skipped": background.skipped and (masks or background).skipped,
                "error": error,
                "methods_version": background.methods_version if name else None,
                **background.summary,
                **({"mask_warnings": masks.warnings} if masks else {}),
            }
        )

    def finish(self, summaries: list[Path]) -> None:
        if summaries:
            self.terminal.say(f"See {' and '.join(map(str, summaries))}")
        self.terminal.document(
            {
                "videos": self.videos,
                "summaries": [*map(str, summaries)],
                "failures": self.failures,
                "warnings": self.terminal.warnings,
            }
        )
        raise Exit(1 if self.failures else 0)

    def _say(self, outcome: "Outcome", paths: list[str], task: "Task") -> None:
        verb = "Kept" if outcome.skipped else "Wrote"
        self.terminal.say(f"{verb} {', '.join(paths)} for {task.name}")
