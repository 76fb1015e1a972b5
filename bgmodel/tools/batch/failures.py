"""The failures of a result folder's batches, which are kept until they are cured."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bgmodel.core.errors import writing
from bgmodel.io.outputs import write_file

from .records import FORMAT_VERSION, RECORDS_FOLDER, digest
from .runner import Outcome, Task

FAILURES = Path(RECORDS_FOLDER, "failures")  # a JSON file for each input and kind of product


def update_failures(folder: Path, results: Mapping[Task, list[Outcome]]) -> dict[Path, str]:
    """Store this run's failures, drop those that it has cured, and return all by their inputs."""
    own = {}
    for task, outcomes in results.items():
        for product, outcome in zip(task.products, outcomes, strict=True):
            name = digest(os.fsencode(f"{product.section}:{task.footage}"))[:24]
            path = folder / FAILURES / f"{name}.json"
            if outcome.error and task.footage not in own:
                own[task.footage] = outcome.error
                about = {"input": str(task.footage), "error": outcome.error}
                write_file(path, json.dumps({"format_version": FORMAT_VERSION, **about}).encode())
            elif not outcome.error:
                with writing(path):
                    path.unlink(missing_ok=True)
    return _stored(folder) | own


def _stored(folder: Path) -> dict[Path, str]:
    """Deleting an input cures its failure. Taking its whole folder or disk away does not."""
    failures = {}
    for path in sorted((folder / FAILURES).glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            stored = json.loads(path.read_bytes())
            footage = Path(stored["input"])
            if footage.exists() or not footage.parent.exists():
                failures[footage] = str(stored["error"])
    return failures
