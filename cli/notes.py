"""What the commands say of the camera, and of a removal."""

from collections.abc import Mapping
from typing import Any

from bgmodel.core.options import BatchOptions

ALIGNED = "the camera moves, so the frames were aligned; --no-align turns that off"
PANNED = "the camera saw more than its usual view, which this is; --panorama shows all of it"
UNMOVED = "the camera was not seen to move, so this is its one view; if it does move, use --align"


def notes_on(summary: Mapping[str, Any], options: BatchOptions) -> list[str]:
    return [*filter(None, [_camera_note(summary, options)]), *summary.get("notes", ())]


def _camera_note(summary: Mapping[str, Any], options: BatchOptions) -> str | None:
    """What a background's summary shows that the user did not ask for. Old records lack keys."""
    if summary.get("more_to_see"):
        return PANNED
    if options.get("align") is not None:
        return None
    if summary.get("aligned"):
        return ALIGNED
    return UNMOVED if options.get("panorama") else None
