"""Describe the files that a run is to write."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bgmodel.core.filetypes import TIFF_SUFFIXES, is_folder
from bgmodel.core.options import Show
from bgmodel.foreground.analysis import Length
from bgmodel.io.outputs import Guard
from bgmodel.io.sources import FrameSource

from .tables import EVENTS, OBJECTS

Medium = Literal["png", "video", "video with alpha", "tiff"]
CLIP_STEM = "event"


@dataclass(frozen=True)
class Outputs:
    """This holds the path of each output that was asked for, and the options that shape it."""

    pictures: Path | None = None
    show: Show = "mask"
    objects: Path | None = None
    measure: bool = False
    events: Path | None = None
    gap: Length | None = None
    clips: Path | None = None
    activity: Path | None = None
    sound: bool = True

    @property
    def medium(self) -> Medium | None:
        """Return the kind of file in which the pictures go, or None if none are wanted."""
        if not (path := self.pictures):
            return None
        if is_folder(path):
            return "png"
        if path.suffix.lower() in TIFF_SUFFIXES:
            return "tiff"
        has_alpha = self.show == "cutout" and path.suffix.lower() in (".mov", ".webm")
        return "video with alpha" if has_alpha else "video"

    def check(self, source: FrameSource, *other_inputs: Path) -> None:
        """Before the long work, refuse what cannot or must not be written."""
        guard = Guard(source.files, *other_inputs)
        if self.pictures and self.medium == "tiff":
            guard.image(self.pictures)
        elif self.pictures:
            guard.series(self.pictures, self.show)
        if self.objects:
            guard.table(self.objects, OBJECTS, "objects")
        if self.events:
            guard.table(self.events, EVENTS, "events")
        if self.activity:
            guard.image(self.activity, "activity")
        if self.clips:
            guard.series(self.clips, CLIP_STEM, "clips")
