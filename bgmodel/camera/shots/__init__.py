"""What the thumbnails alone say about a clip.

`kinds` tells photos from video, `edits` finds cuts, dissolves and fades, and `correlation` holds
the comparisons on which both rest.
"""

from .edits import edits, shortest_shot, shots_of
from .kinds import classify
