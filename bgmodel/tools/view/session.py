"""All that one page shows and does. It outlives a reload."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from bgmodel.core.errors import SettingError
from bgmodel.core.frames import size_of
from bgmodel.core.monitor import Monitor
from bgmodel.core.text import printable
from bgmodel.io.outputs import encode_jpeg, encode_png

from .commands import USUAL_SHELL, for_each_shell
from .edits import MOST_EDITS, Edit
from .masks import Dials, Masks, Scan
from .scene import Command, Scene
from .worker import Worker

FILLED = (0, 200, 255, 130)  # the tint of invented pixels
JPEG_QUALITY = 93
PATIENCE = 2  # seconds for which work may go on after Ctrl-C


class Session:
    def __init__(self, request: Command) -> None:
        self._request, self._inputs = request, request.check()
        self._scene: Scene | None = None
        self._masks: Masks | None = None
        self._saved: dict[str, Any] = {}
        self.workers = {"scene": Worker(), "masks": Worker()}

    def start(self) -> None:
        if not self._scene:
            self.workers["scene"].start(self._estimate)

    def close(self) -> bool:
        """Whether all work has ended."""
        for worker in self.workers.values():
            worker.cancel()
        for worker in self.workers.values():
            worker.wait(PATIENCE)
        if any(worker.is_busy for worker in self.workers.values()):
            return False
        if self._scene:
            self._scene.close()
        return True

    @property
    def scene(self) -> Scene:
        if not self._scene:
            raise SettingError("there is no result yet")
        return self._scene

    @property
    def masks(self) -> Masks:
        if not self._masks:
            raise SettingError("there is no result yet")
        return self._masks

    def add_edit(self, request: Mapping[str, Any]) -> None:
        result = self.scene.result
        if len(result.edits) >= MOST_EDITS:
            raise SettingError(f"there can be up to {MOST_EDITS} edits; undo some")
        self._apply([*result.edits, Edit.asked_for(request, size_of(result.background.image))])

    def undo(self, number: int) -> None:
        self._apply([edit for edit in self.scene.result.edits if edit.number != number])

    def save(self) -> None:
        result = self.scene.result
        with Monitor(silent=True) as own:
            files = [printable(path) for path in self.scene.save(result)]
        self._saved = {"version": result.version, "files": files, "warnings": own.warnings}

    def set_dials(self, request: Mapping[str, Any]) -> None:
        """And scan the input with them."""
        masks = self.masks
        size = masks.size or self.scene.frames.frame(self.scene.numbers[0]).size
        masks.dials, masks.scan = Dials.asked_for(request, size), Scan()
        if masks.is_ready or not self.workers["masks"].is_busy:
            self.workers["masks"].start(masks.work, replacing=True)

    def result_picture(self) -> bytes:
        background = self.scene.result.background
        picture, opaque = self.scene.shown(background.image), self.scene.opaque(background)
        return encode_png(
            picture if opaque is None else np.dstack([picture, opaque * np.uint8(255)])
        )

    def filled_picture(self) -> bytes:
        filled = self.scene.result.background.filled
        places = np.zeros((1, 1), bool) if filled is None else filled
        return encode_png(places[..., None] * np.array(FILLED, np.uint8))

    def frame_picture(self, number: int) -> bytes:
        with self.masks.looking():
            return encode_jpeg(self.scene.frame_on_result(self._checked(number)), JPEG_QUALITY)

    def overlay_picture(self, number: int) -> bytes:
        return encode_jpeg(self.masks.overlay(self._checked(number)), JPEG_QUALITY)

    def state(self) -> dict[str, Any]:
        source = self._request.source
        work = {name: worker.state() for name, worker in self.workers.items()}  # before its results
        return {
            "name": source.name,
            "rate": source.rate,
            "shell": USUAL_SHELL,
            "can_detect": all(map(find_spec, ("torch", "transformers"))),
            "work": work,
            "scene": self._scene and self._scene_state(self._scene),
            "masks": self._scene
            and self.masks.state() | {"commands": for_each_shell(self.masks.command())},
        }

    def _scene_state(self, scene: Scene) -> dict[str, Any]:
        result, background = scene.result, scene.result.background
        return {
            "version": result.version,
            "size": size_of(background.image),
            "pixel_aspect": float(self._request.source.appearance.pixel_aspect),
            "frames": (scene.numbers[0], scene.numbers[-1]),
            "edits": [edit.state() for edit in result.edits],
            "doubts": [asdict(doubt) for doubt in background.doubts],
            "has_filled": background.filled is not None and bool(background.filled.any()),
            "warnings": background.warnings,
            "notes": background.notes,
            "output": str(scene.output),
            "saved": self._saved if self._saved.get("version") == result.version else None,
            "commands": for_each_shell(scene.command(result)),
        }

    def _estimate(self) -> None:
        scene = Scene(self._request, self._inputs)
        self._masks, self._scene = Masks(self._request, scene), scene
        if edits := [*Edit.given_in(self._request.options)]:
            scene.apply(edits)

    def _apply(self, edits: Sequence[Edit]) -> None:
        self.workers["masks"].cancel()
        self.workers["scene"].start(partial(self.scene.apply, edits))

    def _checked(self, number: int) -> int:
        if number not in (numbers := self.scene.numbers):
            raise SettingError(f"the frames are {numbers[0]} to {numbers[-1]}, not {number}")
        return number
