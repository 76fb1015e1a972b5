"""Write pictures and figures of what each stage decided, for `--trace`.

The stages report to `monitor.trace`, which by default does nothing. `folder` is the one that
writes, `stages` says what it shows of each, and `drawing` and `camera_path` make the pictures.
"""

from pathlib import Path

from bgmodel.core.monitor import Trace
from bgmodel.io.sources import FrameSource, PathLike


def open_trace(folder: PathLike | None, source: FrameSource, *others: Path) -> Trace | None:
    """Return a trace that writes to the folder. Refuse one that is unwritable or holds an input."""
    if folder is None:
        return None
    from bgmodel.io.outputs import Guard

    from .folder import TraceFolder

    Guard(source.files, *others).folder(Path(folder), "[0-9][0-9]_*.png")
    return TraceFolder(Path(folder), source.label)
