"""Writing pictures as the pages of one TIFF file, which keeps any depth and sign."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import tifffile

from ..core.arrays import Array
from ..core.errors import OutputError
from ..core.stamp import STAMP
from .atomic import Transaction, uninterrupted, writing

CLASSIC_LIMIT = 2**31  # bytes: half of what a plain TIFF file holds, as a header's count may be low


def write_stack(path: Path, pictures: Iterator[Array], expected: int | None, *, live: bool) -> None:
    """A `live` stack is kept however the run ends. One that may be large is a BigTIFF file."""
    first = next(pictures)
    big = expected is None or expected * first.nbytes > CLASSIC_LIMIT
    photometric = "rgb" if first.ndim == 3 else "minisblack"
    with Transaction(path.parent) as transaction:
        handle = tifffile.FileHandle(transaction.spool, mode="wb", name=path.name)
        stack, keep = tifffile.TiffWriter(handle, bigtiff=big), live
        try:
            for picture in chain([first], pictures):
                with uninterrupted(), writing(path):
                    stack.write(picture, photometric=photometric, software=STAMP, metadata=None)
            keep = True
        except OutputError:
            keep = False
            raise
        finally:
            if keep:
                with uninterrupted(), writing(path):
                    stack.close()
                    transaction.add_spool(path)
                    transaction.commit()
