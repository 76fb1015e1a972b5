"""Estimating many backgrounds, so that one failure costs one input."""

import operator
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..background import Background, opaque_part
from ..core.arrays import Array, to_rgb
from ..core.errors import BgmodelError
from ..core.monitor import Monitor
from ..core.settings import Model, Reading
from ..core.text import counted, listed
from ..frames import Appearance
from ..outputs import Guard, encode_for, turn_in, write_files, writing
from ..pipeline import run
from ..removal import NOTHING, Removal
from ..sources import open_footage
from ..subspaces import check_available
from .records import (
    METHODS_VERSION,
    RECORDS_FOLDER,
    Record,
    Records,
    digest,
    fingerprint,
    fingerprint_if_readable,
    settings,
)
from .workers import check_workers, dispatch


@dataclass(frozen=True)
class Target:
    """One background to make. Paths are relative to the result folder."""

    model: Model
    image: str
    submission: str | None = None  # a copy as SBMnet wants it
    spare: str | None = None  # its name if another batch takes `image` meanwhile


@dataclass(frozen=True)
class Task:
    """One input, which is decoded once for all its targets."""

    name: str
    footage: Path  # absolute, because a worker may run elsewhere
    targets: tuple[Target, ...]
    removal: Removal = NOTHING
    from_search: bool = False  # then any videos beside a folder's photos are tasks too

    def without_path(self, message: object) -> str:
        """The message less the footage's path at its start, since reports give `name` there."""
        return str(message).removeprefix(f"{self.footage}: ")


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    skipped: bool = False  # finished by an earlier run
    methods_version: int = METHODS_VERSION
    image: str | None = None  # where it went, if it is new

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", ()))

    @property
    def seconds(self) -> float | None:
        seconds = self.summary.get("seconds")
        return seconds if isinstance(seconds, float) else None


def run_tasks(
    tasks: Sequence[Task],
    reading: Reading,
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    monitor: Monitor,
    make: Callable[..., dict[Target, Outcome]] | None = None,
) -> dict[Target, Outcome]:
    """Make whatever is not in the folder yet, or is out of date.

    `make` is the workers' part, by default `make_backgrounds`.
    """
    check_workers(jobs, scheduler)
    if scheduler is None:  # a cluster's workers may have what this machine lacks
        for model in {target.model for task in tasks for target in task.targets}:
            check_available(model)
    guard = Guard((), *(path for task in tasks for path in (task.footage, *task.removal.files)))
    guard.folder(folder)
    for task in tasks:
        for target in task.targets:
            guard.refuse_input(folder / target.image)
    records = Records(folder.absolute())
    outcomes: dict[Target, Outcome] = {}
    pending = []
    for task in tasks:
        outcomes |= _finished(task, reading, records)
        if targets := tuple(target for target in task.targets if target not in outcomes):
            pending.append(replace(task, targets=targets))

    if scheduler is None:
        for removal in {task.removal for task in pending}:
            removal.check_available(load=False)
    work = partial(make or make_backgrounds, reading=reading, records=records)
    for task, made in dispatch("Videos", work, pending, jobs, scheduler, monitor):
        outcomes |= _failed(task, made) if isinstance(made, str) else made

    results = [(task, outcomes[target]) for task in tasks for target in task.targets]
    relay_warnings(results, monitor)
    warn_about_versions(results, folder, monitor)
    return outcomes


def relay_warnings(results: Sequence[tuple[Task, Outcome]], monitor: Monitor) -> None:
    for task, outcome in results:
        for warning in outcome.warnings:
            monitor.warn(f"{task.name}: {task.without_path(warning)}")


def warn_about_versions(
    results: Sequence[tuple[Task, Outcome]], folder: Path, monitor: Monitor
) -> None:
    """Results of other versions of the methods are kept, but are not comparable with new ones."""
    for age, differs in (("an older", operator.lt), ("a newer", operator.gt)):
        names = [
            task.name for task, each in results if differs(each.methods_version, METHODS_VERSION)
        ]
        if names:
            monitor.warn(
                f"kept {counted(len(names), 'result')} of {age} version of the methods, for "
                f"{listed(list(dict.fromkeys(names)))}; to redo them, delete "
                f"{folder / RECORDS_FOLDER} and run again"
            )


def _finished(task: Task, reading: Reading, records: Records) -> dict[Target, Outcome]:
    found = {target: record for target in task.targets if (record := records.find(target.image))}
    current = fingerprint_if_readable(task.footage) if found else None
    return {
        target: Outcome(record.summary, skipped=True, methods_version=record.methods_version)
        for target, record in found.items()
        if (record.input, record.fingerprint) == (str(task.footage), current)
        and record.settings == settings(target.model, reading, task.removal)
        and records.intact(record)
    }


def _failed(task: Task, error: str) -> dict[Target, Outcome]:
    return dict.fromkeys(task.targets, Outcome(error=error))


def make_backgrounds(task: Task, reading: Reading, records: Records) -> dict[Target, Outcome]:
    """A worker's part. Running it twice is harmless, as a cluster may do."""
    made = {}
    try:
        state = fingerprint(task.footage)  # first, so that a change during the work shows later
        source = open_footage(task.footage, reading, mention_videos=not task.from_search)
        source = task.removal.intake(source, reading)
        models = [target.model for target in task.targets]
        with closing(run(source, models, reading, Monitor(announce=False), task.removal)) as scenes:
            for target, scene in zip(task.targets, scenes, strict=True):
                result = scene.background
                opaque = opaque_part(result, fill=task.removal.fill)
                files, summary = _encode(target, result, opaque, source.appearance)
                summary["seconds"] = round(scene.seconds, 3)
                options = settings(target.model, reading, task.removal)
                record = Record(str(task.footage), state, options, {}, summary)
                made[target] = Outcome(summary, image=_store(target, files, record, records))
    except BgmodelError as error:
        return _failed(task, task.without_path(error)) | made
    return made


def _store(target: Target, files: dict[str, bytes], record: Record, records: Records) -> str:
    """Write the files with their record, and return the picture's name."""
    with writing(folder := records.folder / RECORDS_FOLDER):
        folder.mkdir(parents=True, exist_ok=True)
    with turn_in(folder):
        name, present = target.image, records.find(target.image)
        if target.spare and present and present.input != record.input:
            name, files = target.spare, {target.spare: files[name]}
        record = replace(record, outputs={path: digest(data) for path, data in files.items()})
        write_files(
            {records.folder / path: data for path, data in files.items()}
            | {records.path(name): record.encode()}
        )
    return name


def _encode(
    target: Target, result: Background, opaque: Array | None, appearance: Appearance
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The target's files, and the result's summary with any warning about them."""
    monitor = Monitor(announce=False)
    files = {
        target.image: encode_for(Path(target.image), result.image, monitor, appearance, opaque)
    }
    if target.submission:
        files[target.submission] = encode_for(
            Path(target.submission), to_rgb(result.image), monitor
        )
    return files, result.summary() | {"warnings": [*result.warnings, *monitor.warnings]}
