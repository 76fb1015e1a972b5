"""Learn what the thumbnails alone say about a clip.

`kinds` tells photos from video, `transitions` finds cuts, dissolves and fades, and `correlation`
holds the comparisons on which both rest.
"""

from .edits import shortest_shot, shots_of, transitions
from .kinds import classify
