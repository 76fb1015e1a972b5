"""Map points and pictures between views. Only `bars` looks at what a picture shows.

`homographies`, `rotations` and `distortion` hold the formulas. A `pixel_map` chains them, and a
`view` carries pictures between the scene and one frame. A `projection` is a clip's views together.
"""

from .homographies import IDENTITY, at_size, shifting
from .projection import Projection
from .view import View
