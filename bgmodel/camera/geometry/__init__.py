"""Maps between pictures. Nothing here looks at what a picture shows, but for its black `bars`.

`homographies`, `rotations` and `distortion` hold the formulas. A `pixel_map` chains them, and a
`view` carries pictures between the scene and one frame. A `projection` is a clip's views together.
"""

from .homographies import IDENTITY, at_size, shifting
from .projection import Projection
from .view import View
