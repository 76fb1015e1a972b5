"""The `local` method: judge every frame in every region, then take a weighted median.

`weights` does the judging on thumbnails, with the help of `agreement` and `outlines`.
`composite` applies the verdict to the full-size frames.
"""

from .method import local_background

__all__ = ["local_background"]
