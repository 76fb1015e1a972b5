"""Model the background: the scene's subspace, and the statistics of what it leaves unexplained."""

from .background_model import BackgroundModel
from .comparison import Comparison, Expectation, cell_side
from .observation import Observation
from .residuals import SAMPLE_FRAMES, BlockResidual, ResidualStatistics
