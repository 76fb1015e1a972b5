"""The scene as a subspace, in which each frame has a point of its own."""

from .learning import Change, learn_directions
from .model import SceneModel, displacement, unless_slight
from .planes import GRID, as_picture, as_planes, cells_of, each, on_grid, shrunk

__all__ = [
    "GRID",
    "Change",
    "SceneModel",
    "as_picture",
    "as_planes",
    "cells_of",
    "displacement",
    "each",
    "learn_directions",
    "on_grid",
    "shrunk",
    "unless_slight",
]
