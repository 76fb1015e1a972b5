"""Taking out of the picture what is not the scene.

`occlusion` finds ghosts by their motion, and the user may point at more, or name them.
Before the estimate, `request` checks the options, `intake` and `ignoring` prepare the frames, and
`visibility` leaves their ignored pixels out. After it, `remover` lists the steps: each kind of
evidence gives `targets`, `composing` replaces those by real pixels, and `inpainting` fills holes.
"""

from .intake import intake
from .request import NOTHING, Mending, Removal, is_a_name
