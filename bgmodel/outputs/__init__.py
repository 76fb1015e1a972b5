"""Encoding results, and writing them whole or not at all.

Videos are written by `outputs.video`, which stands apart because it loads PyAV.
"""

from .atomic import Transaction, check_output_folder, check_writable, write_files
from .destinations import check_destination, is_folder
from .encoding import check_image_output, encode_for, encode_jpeg, encode_png, fit_png

__all__ = [
    "Transaction",
    "check_destination",
    "check_image_output",
    "check_output_folder",
    "check_writable",
    "encode_for",
    "encode_jpeg",
    "encode_png",
    "fit_png",
    "is_folder",
    "write_files",
]
