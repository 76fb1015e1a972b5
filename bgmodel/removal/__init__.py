"""Taking out of the picture what the user says is not the scene.

Before the estimate, `request` checks the options, `intake` and `ignoring` prepare the frames, and
`visibility` leaves their ignored pixels out. After it, `remover` lists the steps.
"""

from .intake import intake
from .request import NOTHING, Mending, Removal, is_a_name
