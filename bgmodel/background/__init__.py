"""Estimating the empty scene from frames that lie on one canvas.

`methods` hands them to `local/`, or to `whole_frame` for `global` and `median`. `finishing` makes
the `result`, with its `doubts`. `subspace/` is the scene's model for masks.
"""

from .finishing import finish
from .methods import Draft, Methods
from .result import Background, opaque_part

__all__ = ["Background", "Draft", "Methods", "finish", "opaque_part"]
