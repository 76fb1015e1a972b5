"""Word what the commands say of the camera."""

from collections.abc import Mapping
from typing import Any

from bgmodel.core.options import BatchOptions

ALIGNED = "the camera moves, so the frames were aligned; --no-align turns that off"
PANNED = "the camera saw more than this one view; --panorama shows all of it"
UNMOVED = "the camera was not seen to move, so this is its only view; if it moves, use --align"


def camera_note(summary: Mapping[str, Any], options: BatchOptions) -> str | None:
    """Return what a summary shows of the camera that the user did not ask for, if anything."""
    if summary.get("more_to_see"):
        return PANNED
    if options.get("align") is not None:
        return None
    if summary.get("aligned"):
        return ALIGNED
    return UNMOVED if options.get("panorama") else None
