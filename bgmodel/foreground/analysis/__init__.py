"""From masks to answers. Each takes the frames one by one, in memory that does not grow.

presence.py     What one mask says of when and where.
events.py       When something happened.
clock.py        When each frame was taken, across pauses and by photos' dates.
resting.py      Which objects have come to rest, and so are no event.
timeline.py     How much happened, over time.
activity.py     Where things were.
heat_map.py     The same as a picture.
"""

from .activity import Activity, Footprint
from .clock import Length
from .events import Event, EventFinder, Finding
from .heat_map import heat_map
from .presence import Presence
from .timeline import Timeline
