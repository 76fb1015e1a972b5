"""Model the scene as a subspace, in which each frame has a point of its own."""

from .changes import OTHER_STATE_GAIN, log_gain
from .learning import learn_directions
from .model import SceneModel, displacement, unless_slight
from .planes import (
    FITTED_CELLS,
    GRID_SIDE,
    as_picture,
    as_planes,
    cells_of,
    filtered_planes,
    on_grid,
)
