"""Run `batch` and `evaluate`: make what is missing, and keep what is finished.

A task is one input with the products that are wanted of it, such as a background or its masks.
A product's files appear together with its record, so a run can be stopped at any point. A failure
costs one input.
"""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

from bgmodel.background.doubts import without_advice
from bgmodel.background.pipeline import Scene, run
from bgmodel.core import monitor
from bgmodel.core.errors import BgmodelError
from bgmodel.core.monitor import Monitor
from bgmodel.core.settings import Model, Reading
from bgmodel.core.text import counted, listed
from bgmodel.io.outputs import Guard, Transaction
from bgmodel.io.sources import FrameSource, open_footage
from bgmodel.removal import NOTHING, Removal, source_for_removal
from bgmodel.removal.remover import check_models
from bgmodel.subspace.fitting import check_available

from .records import (
    METHODS_VERSION,
    RECORDS_FOLDER,
    Record,
    Records,
    fingerprint,
    fingerprint_if_readable,
)
from .workers import check_workers, dispatch


@dataclass(frozen=True, eq=False)
class Product(ABC):
    """A product is a set of files that are made of one input, and that have one record."""

    section: ClassVar[str] = ""  # of the records
    name: str  # a path in the result folder, under which its record is filed
    model: Model

    @property
    def paths(self) -> list[str]:
        """Return where the product writes, within the result folder."""
        return [self.name]

    @abstractmethod
    def settings(self, task: "Task") -> dict[str, Any]:
        """Return what shapes the files. A record with other settings is out of date."""

    @abstractmethod
    def make(self, work: "Work", files: Transaction) -> "Made":
        """Add the files to the transaction. It runs in a worker, and a cluster may run it twice."""

    def remainder(self, record: Record, records: Records) -> Self | None:
        """Return what is still to be made, given a record of the same input and settings."""
        return None if records.intact(record) else self

    def tidy(self, folder: Path, earlier: Record, record: Record) -> None:  # noqa: B027
        """Clear up once the new files have replaced those of an earlier record."""


@dataclass(frozen=True)
class Made:
    """This reports what a product has added to its transaction."""

    name: str  # the product's, unless another batch has taken that meanwhile
    summary: dict[str, Any]
    kept: dict[str, str] = field(default_factory=dict)  # an earlier run's files, which still count


@dataclass(frozen=True, eq=False)
class Task:
    """A task is one input, with the products that are wanted of it."""

    name: str  # as the user knows the input
    footage: Path  # absolute, because a worker may run elsewhere
    products: tuple[Product, ...]
    reading: Reading
    removal: Removal = NOTHING
    from_search: bool = False  # then any videos beside a folder's photos are tasks too
    takes_removal: bool = True  # whether its command has the flags that warnings of ghosts advise

    def without_path(self, message: object) -> str:
        """Return the message less the footage's path at its start, where reports give `name`."""
        return str(message).removeprefix(f"{self.footage}: ")


@dataclass(frozen=True)
class Outcome:
    """An outcome says whether one product was made, kept from an earlier run, or failed."""

    name: str  # under which the product's record is filed
    summary: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    skipped: bool = False  # finished by an earlier run
    methods_version: int = METHODS_VERSION
    notes: Sequence[str] = ()

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", ()))

    @property
    def seconds(self) -> float | None:
        seconds = self.summary.get("seconds")
        return seconds if isinstance(seconds, float) else None


class Work:
    """This is a task in a worker.

    Its products share one reading of the input, and its backgrounds.
    """

    def __init__(self, task: Task, folder: Path) -> None:
        self.task, self.folder = task, folder
        self.renamed: dict[str, str] = {}  # the products that another batch has made change names
        self.until_stored = ExitStack()  # holds a lock until the present product's files are there
        self._frames = ExitStack()
        self._estimate: Callable[[Model], Scene] | None = None
        self._latest: tuple[Model, Scene] | None = None

    def open(self) -> FrameSource:
        task = self.task
        return open_footage(task.footage, task.reading, mention_videos=not task.from_search)

    def scene(self, model: Model) -> Scene:
        """Return the model's background with its frames. The input is read at the first call."""
        if not self._estimate:
            task = self.task
            source = source_for_removal(self.open(), task.reading, task.removal)
            stages = run(source, task.reading, task.removal)
            self._estimate = self._frames.enter_context(stages)
        if not (self._latest and self._latest[0] == model):
            self._latest = model, self._estimate(model)
        return self._latest[1]

    def release_frames(self) -> None:
        self._estimate = self._latest = None
        self._frames.close()


def run_tasks(
    tasks: Sequence[Task], folder: Path, jobs: int | None, scheduler: str | None
) -> dict[Task, list[Outcome]]:
    """Make whatever is missing or out of date in the folder.

    Args:
        tasks: The inputs, with their products.
        folder: The result folder.
        jobs: How many local processes to use. None means one.
        scheduler: The address of a Dask scheduler, to use in their place.

    Returns:
        For each task, the outcome of each of its products in order.
    """
    _check(tasks, folder, jobs, scheduler)
    place, outcomes, pending = folder.absolute(), {}, []
    for task in tasks:
        states = [_finished_or_remainder(product, task, place) for product in task.products]
        outcomes[task] = states
        if products := tuple(each for each in states if isinstance(each, Product)):
            pending.append(replace(task, products=products))
    for removal in {task.removal for task in pending if scheduler is None}:
        check_models(removal, load=False)

    done: dict[Product, Outcome] = {}
    for task, made in dispatch("Videos", partial(_make, place), pending, jobs, scheduler):
        each = _failed(task.products, made) if isinstance(made, str) else made
        done |= zip(task.products, each, strict=True)
    results = {
        task: [done[each] if isinstance(each, Product) else each for each in states]
        for task, states in outcomes.items()
    }
    _report(results, folder)
    return results


def _check(tasks: Sequence[Task], folder: Path, jobs: int | None, scheduler: str | None) -> None:
    """Refuse a missing extra, or a folder that cannot be written or would replace an input."""
    check_workers(jobs, scheduler)
    products = [product for task in tasks for product in task.products]
    if scheduler is None:  # a cluster's workers may have what this machine lacks
        for model in {product.model for product in products}:
            check_available(model)
    guard = Guard((), *(path for task in tasks for path in (task.footage, *task.removal.files)))
    guard.folder(folder)
    for product in products:
        for path in product.paths:
            guard.refuse_input(folder / path)


def _finished_or_remainder(product: Product, task: Task, folder: Path) -> Outcome | Product:
    """Return an earlier run's outcome if it still holds, and otherwise what is left to make."""
    records = Records(folder, product.section)
    record = records.find(product.name)
    if not record or (record.input, record.settings) != (str(task.footage), product.settings(task)):
        return product
    if record.fingerprint != fingerprint_if_readable(task.footage):
        return product
    finished = Outcome(product.name, record.summary, None, True, record.methods_version)
    return product.remainder(record, records) or finished


def _make(folder: Path, task: Task) -> list[Outcome]:
    """Do a worker's part: make the products in turn, up to the first that fails."""
    work, outcomes = Work(task, folder), []
    try:
        state = fingerprint(task.footage)  # first, so that a change during the work shows later
        for product in task.products:
            outcomes.append(_make_and_store(product, work, state))
    except BgmodelError as error:
        outcomes += _failed(task.products[len(outcomes) :], task.without_path(error))
    finally:
        work.release_frames()
    return outcomes


def _make_and_store(product: Product, work: Work, state: str) -> Outcome:
    """Make one product, and write its files together with its record."""
    task, records = work.task, Records(work.folder, product.section)
    with Monitor(silent=True) as own, work.until_stored, Transaction() as files:
        made = product.make(work, files)
        digests = {p.relative_to(work.folder).as_posix(): d for p, d in files.digests().items()}
        outputs, earlier = made.kept | digests, records.find(made.name)
        summary = made.summary | {
            "warnings": [*dict.fromkeys([*made.summary.get("warnings", ()), *own.warnings])]
        }
        record = Record(str(task.footage), state, product.settings(task), outputs, summary)
        files.add(records.path(made.name), record.encode())
    if earlier:
        product.tidy(work.folder, earlier, record)
    return Outcome(made.name, summary, notes=own.notes)


def _failed(products: Sequence[Product], error: str) -> list[Outcome]:
    return [Outcome(product.name, error=error) for product in products]


def _report(results: dict[Task, list[Outcome]], folder: Path) -> None:
    """Pass the workers' warnings on, and name the kept results of other versions of the methods."""
    outcomes = [(task, outcome) for task, own in results.items() for outcome in own]
    for task, outcome in outcomes:
        for warning in outcome.warnings:
            text = warning if task.takes_removal else without_advice(warning)
            monitor.warn(f"{task.name}: {task.without_path(text)}")
        for note in (*outcome.summary.get("notes", ()), *outcome.notes):
            monitor.note(f"{task.name}: {note}")
    for age, differs in (("an older", operator.lt), ("a newer", operator.gt)):
        names = [t.name for t, each in outcomes if differs(each.methods_version, METHODS_VERSION)]
        if names:
            monitor.warn(
                f"kept {counted(len(names), 'result')} of {age} version of the methods, for "
                f"{listed(list(dict.fromkeys(names)))}; to redo them, delete "
                f"{folder / RECORDS_FOLDER} and run again"
            )
