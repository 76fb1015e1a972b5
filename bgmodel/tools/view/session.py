"""Hold all that one page shows and does. It outlives a reload."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from bgmodel.core.errors import BgmodelError, SettingError
from bgmodel.core.frames import size_of
from bgmodel.core.monitor import Monitor
from bgmodel.core.text import printable
from bgmodel.io.outputs import encode_jpeg, encode_png

from .commands import USUAL_SHELL, for_each_shell
from .edits import MOST_EDITS, Edit
from .masks import Masks, Parameters
from .places import Place
from .scene import Command, Scene
from .wording import for_the_page
from .worker import Worker

FILLED_TINT = (0, 200, 255, 130)  # the tint of invented pixels
JPEG_QUALITY = 93
CLOSING_SECONDS = 2  # seconds for which work may go on after Ctrl-C


class OutOfDate(BgmodelError):
    """The tab that asks has not yet seen what another has changed."""


class Session:
    """A session connects the page's requests to the scene, the masks and their workers."""

    def __init__(self, request: Command) -> None:
        self._request, self._inputs = request, request.check()
        self._estimated: Scene | None = None
        self._scene: Scene | None = None  # the same, once it may be shown
        self._undone: list[Sequence[Edit]] = []  # the edits as they were before each undoing
        self._masks: Masks | None = None
        self._saved: dict[str, Any] = {}
        self.workers = {"scene": Worker(), "masks": Worker()}

    def start(self) -> None:
        if not self._scene:
            self.workers["scene"].start(self._estimate)

    def close(self) -> bool:
        """Cancel all work, and return whether it has ended."""
        for worker in self.workers.values():
            worker.cancel()
        for worker in self.workers.values():
            worker.wait(CLOSING_SECONDS)
        if any(worker.is_busy for worker in self.workers.values()):
            return False
        if self._estimated:
            self._estimated.close()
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

    def check_version(self, version: object) -> None:
        """Refuse a request from a tab that shows another result than the present one."""
        if version not in (None, str(self.scene.result.version)):
            raise OutOfDate(
                "another tab has changed the result; this one now shows it, so try again"
            )

    def add_edit(self, request: Mapping[str, Any]) -> None:
        """Add what the user has pointed at: a place of their own, a doubt, or one to restore."""
        result = self.scene.result
        if len(result.edits) >= MOST_EDITS:
            raise SettingError(f"there can be up to {MOST_EDITS} edits; undo some")
        if "doubt" in request:
            edit = Edit("remove", None, _chosen(result.doubts, request["doubt"]).mask)
        elif "restore" in request:
            place = _chosen(result.removed, request["restore"])
            edit = Edit("take", f"{place.frame}:{','.join(map(str, place.box))}")
        else:
            edit = Edit.asked_for(request, size_of(result.background.image))
        self._apply([*result.edits, edit], undone=[])

    def undo(self, number: int) -> None:
        edits = self.scene.result.edits
        self._apply([edit for edit in edits if edit.number != number], [*self._undone, edits])

    def redo(self) -> None:
        if self._undone:
            self._apply(self._undone[-1], self._undone[:-1])

    def save(self) -> None:
        result = self.scene.result
        with Monitor(silent=True) as own:
            files = [printable(path) for path in self.scene.save(result)]
        self._saved = {"version": result.version, "files": files, "warnings": own.warnings}

    def set_parameters(self, request: Mapping[str, Any]) -> None:
        """Set the parameters of the masks, and go through the input with them."""
        masks = self.masks
        size = masks.size or self.scene.frames.frame(self.scene.numbers[0]).size
        masks.set_parameters(Parameters.asked_for(request, size))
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
        return encode_png(places[..., None] * np.array(FILLED_TINT, np.uint8))

    def frame_picture(self, number: int) -> tuple[bytes, float | None]:
        """Return a frame in the result's position as a JPEG file, and its time."""
        with self.masks.looking():
            frame = self.scene.frames.frame(self._checked(number))
            if frame.index != number:
                raise SettingError(f"frame {number} is damaged; try another")
            return encode_jpeg(self.scene.frame_on_result(frame), JPEG_QUALITY), frame.time

    def overlay_picture(self, number: int, key: str | None) -> tuple[bytes, float | None]:
        """Return a frame with its foreground tinted, and its time. `key` is the tab's own."""
        if key not in (None, self.masks.key):
            raise OutOfDate("another tab has changed the masks")
        picture, time = self.masks.overlay(self._checked(number))
        return encode_jpeg(picture, JPEG_QUALITY), time

    def state(self) -> dict[str, Any]:
        """Return all that the page shows, ready for JSON."""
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
            "doubts": [place.state() for place in result.doubts],
            "removed": [place.state() for place in result.removed],
            "can_redo": bool(self._undone),
            "has_filled": background.filled is not None and bool(background.filled.any()),
            "warnings": [*map(for_the_page, background.warnings)],
            "notes": background.notes,
            "output": str(scene.output),
            "saved": self._saved if self._saved.get("version") == result.version else None,
            "commands": for_each_shell(scene.command(result)),
        }

    def _estimate(self) -> None:
        """Estimate the scene.

        It is shown only with the command line's edits, so cancelling drops none.
        """
        scene = self._estimated = self._estimated or Scene(self._request, self._inputs)
        try:
            if edits := [*Edit.given_in(self._request.options)]:
                scene.apply(edits)
        except BgmodelError:
            self._masks, self._scene = Masks(self._request, scene), scene
            raise
        self._masks, self._scene = Masks(self._request, scene), scene

    def _apply(self, edits: Sequence[Edit], undone: list[Sequence[Edit]]) -> None:
        def work() -> None:
            self.scene.apply(edits)
            self._undone = undone

        self.workers["scene"].start(work)
        self.workers["masks"].cancel()

    def _checked(self, number: int) -> int:
        if number not in (numbers := self.scene.numbers):
            raise SettingError(f"the frames are {numbers[0]} to {numbers[-1]}, not {number}")
        return number


def _chosen(places: list[Place], number: object) -> Place:
    if type(number) is not int or not 0 <= number < len(places):
        raise SettingError("there is no such place in the result")
    return places[number]
