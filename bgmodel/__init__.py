"""Turn a video or a stack of photos into a picture of the empty scene.

    result = bgmodel.estimate("video.mp4")
    bgmodel.score("truth.png", result.image).age

The scikit-learn estimators are in `bgmodel.reduction`. All other modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .core.errors import (
    BgmodelError,
    BgmodelWarning,
    InputError,
    OutputError,
    SettingError,
    UnavailableError,
)

if TYPE_CHECKING:
    from .background.doubts import Doubt
    from .background.pipeline import estimate
    from .background.result import Background
    from .background.windows.backgrounds import Stretch, backgrounds
    from .foreground.analysis.activity import activity
    from .foreground.analysis.events import Event, events
    from .foreground.objects import Blob
    from .foreground.results import Foreground
    from .foreground.subtraction import subtract
    from .foreground.subtractor import Subtractor
    from .shadows.removal import Relit, remove_shadows
    from .subspace.model import KernelSubspace
    from .tools.evaluation.metrics import Scores, score

__version__ = "0.2.0"
__all__ = [
    "Background",
    "BgmodelError",
    "BgmodelWarning",
    "Blob",
    "Doubt",
    "Event",
    "Foreground",
    "InputError",
    "KernelSubspace",
    "OutputError",
    "Relit",
    "Scores",
    "SettingError",
    "Stretch",
    "Subtractor",
    "UnavailableError",
    "activity",
    "backgrounds",
    "estimate",
    "events",
    "remove_shadows",
    "score",
    "subtract",
]

# Loaded on first use, so that the command line starts without NumPy and OpenCV.
_LAZY = {
    ".foreground.analysis.activity": ("activity",),
    ".foreground.analysis.events": ("Event", "events"),
    ".background.doubts": ("Doubt",),
    ".background.result": ("Background",),
    ".background.pipeline": ("estimate",),
    ".background.windows.backgrounds": ("Stretch", "backgrounds"),
    ".tools.evaluation.metrics": ("Scores", "score"),
    ".foreground.objects": ("Blob",),
    ".foreground.results": ("Foreground",),
    ".foreground.subtraction": ("subtract",),
    ".foreground.subtractor": ("Subtractor",),
    ".shadows.removal": ("Relit", "remove_shadows"),
    ".subspace.model": ("KernelSubspace",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                return getattr(import_module(module, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
