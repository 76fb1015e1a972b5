"""Encoding results, and writing them whole or not at all.

`outputs.video` and `outputs.stack` stand apart, because they load PyAV and tifffile.
"""

from .atomic import (
    Transaction,
    check_output_folder,
    check_writable,
    write_file,
    write_files,
    writing,
)
from .destinations import DIGITS, check_destination, is_folder
from .encoding import check_image_output, encode_for, encode_jpeg, encode_png
from .png import encode_mask
from .tags import tag_png

__all__ = [
    "DIGITS",
    "Transaction",
    "check_destination",
    "check_image_output",
    "check_output_folder",
    "check_writable",
    "encode_for",
    "encode_jpeg",
    "encode_mask",
    "encode_png",
    "is_folder",
    "tag_png",
    "write_file",
    "write_files",
    "writing",
]
