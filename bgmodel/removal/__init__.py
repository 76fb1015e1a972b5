"""Take out of the picture what is not the scene.

`occlusion` finds ghosts by their motion, and the user may point at more, or name them.
Before the estimate, `request` checks the options, `source_for_removal` and `ignoring` prepare the
frames, and `visibility` leaves their ignored pixels out. After it, `remover` lists the steps: each
kind of evidence gives `targets`, `composing` replaces those by real pixels, and `inpainting` fills
holes.
"""

from .request import NOTHING, Removal, Repair, is_a_name
from .source import source_for_removal
