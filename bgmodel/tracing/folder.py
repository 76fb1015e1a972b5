"""A trace as a folder of numbered pictures and one JSON file."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.monitor import Trace
from ..outputs import encode_png, write_file, writing
from .stages import PICTURES, Stages

FIGURES = "trace.json"
FILES = {name: f"{number:02}_{name}.png" for number, name in enumerate(PICTURES, start=1)}


class TraceFolder(Trace):
    """Writes each decision as it is made, so a run that fails leaves those before its fault."""

    def __init__(self, folder: Path, label: Callable[[int], str]) -> None:
        self._folder, self._label, self._stages = folder, label, Stages(label)
        self._figures: dict[str, Any] = {}

    def part(self, name: str) -> Trace:
        return TraceFolder(self._folder / name, self._label)

    def report(self, decision: object) -> None:
        if not self._figures:
            self._remove_earlier()
        pictures, figures = self._stages.show(decision)
        for name, picture in pictures.items():
            write_file(self._folder / FILES[name], encode_png(picture))
        self._figures |= figures
        write_file(self._folder / FIGURES, json.dumps(self._figures, indent=1).encode())

    def _remove_earlier(self) -> None:
        """The picture of a stage that this run skips would pass for its own."""
        with writing(self._folder):
            for name in FILES.values():
                (self._folder / name).unlink(missing_ok=True)
