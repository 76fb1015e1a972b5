"""`--trace`: pictures and figures of what each stage decided.

The stages report to `Monitor.trace`, which by default does nothing. `folder` is the one that
writes, `stages` says what it shows of each, and `drawing` and `camera_path` make the pictures.
"""

import os
from pathlib import Path

from ..core.monitor import Trace
from ..sources import FrameSource


def open_trace(folder: str | os.PathLike[str] | None, source: FrameSource) -> Trace:
    """Refuses a folder that cannot be written, or that holds the inputs."""
    if folder is None:
        return Trace()
    from ..outputs import check_output_folder
    from .folder import TraceFolder

    check_output_folder(Path(folder), source.files)
    return TraceFolder(Path(folder), source.label)
