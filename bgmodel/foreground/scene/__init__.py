"""The scene as a subspace, in which each frame has a point of its own."""

from .changes import OTHER_STATE, log_gain
from .learning import learn_directions
from .model import SceneModel, displacement, unless_slight
from .planes import CELLS, GRID, as_picture, as_planes, cells_of, each, on_grid
