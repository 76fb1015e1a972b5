"""Run the `local` method: decide on thumbnails what the empty scene is, then average its frames.

`method` lists the steps, and each of the other modules holds one of them.
"""

from .method import local_background
