"""Turn masks into answers. Each module takes the frames one by one, in memory that does not grow.

summary.py      What one mask says of when and where, and a timeline of that.
events.py       When something happened.
skipping.py     Spares them the frames in the middle of a long event.
clock.py        When each frame was taken, across pauses and by photos' dates.
resting.py      Which objects have come to rest, and so are no event.
activity.py     Where things were, as values and as a heat map.
"""

from .activity import Activity, AlignedMask, heat_map
from .clock import Length
from .events import Event, EventFinder, EventWithLead
from .skipping import mask_summaries
from .summary import MaskSummary, Timeline
