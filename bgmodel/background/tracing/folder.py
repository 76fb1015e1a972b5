"""Write a trace as a folder of numbered pictures and one JSON file."""

import json
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from bgmodel.core.errors import writing
from bgmodel.core.monitor import Trace
from bgmodel.io.outputs import encode_png, write_file

from .stages import PICTURES, StagePictures

FIGURES, STRETCHES = "trace.json", "stretch_[0-9]*"
FILES = {name: f"{number:02}_{name}.png" for number, name in enumerate(PICTURES, start=1)}


class TraceFolder(Trace):
    """A trace folder writes each decision as it is made.

    So a run that fails still leaves the decisions before its fault.
    """

    def __init__(self, folder: Path, label: Callable[[int], str]) -> None:
        self._folder, self._label, self._stages = folder, label, StagePictures(label)
        self._figures: dict[str, Any] = {}
        self._has_begun = False

    def part(self, number: int) -> Trace:
        self._begin()
        return TraceFolder(self._folder / f"stretch_{number:05}", self._label)

    def report(self, decision: object) -> None:
        self._begin()
        pictures, figures = self._stages.show(decision)
        for name, picture in pictures.items():
            write_file(self._folder / FILES[name], encode_png(picture))
        self._figures |= figures
        write_file(self._folder / FIGURES, json.dumps(self._figures, indent=1).encode())

    def _begin(self) -> None:
        """Remove an earlier trace, whose stages and stretches would pass for this run's."""
        if self._has_begun:
            return
        self._has_begun = True
        stretches = [path for path in self._folder.glob(STRETCHES) if (path / FIGURES).is_file()]
        with writing(self._folder):
            for folder, name in product((self._folder, *stretches), (*FILES.values(), FIGURES)):
                (folder / name).unlink(missing_ok=True)
        for folder in stretches:
            with suppress(OSError):  # the user has put something there
                folder.rmdir()
