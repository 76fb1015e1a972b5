"""From masks to answers. Each takes the frames one by one, in memory that does not grow.

presence.py     What one mask says of when and where.
events.py       When something happened.
timeline.py     How much happened, over time.
activity.py     Where things were.
heat_map.py     The same as a picture.
"""

from .activity import Activity, Footprint
from .events import Event, EventFinder, Gap
from .heat_map import heat_map
from .presence import Presence
from .timeline import Timeline

__all__ = [
    "Activity",
    "Event",
    "EventFinder",
    "Footprint",
    "Gap",
    "Presence",
    "Timeline",
    "heat_map",
]
