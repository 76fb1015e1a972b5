"""Encoding results, and writing them so that nothing is lost.

    guard.py        Refuses, before the work, an output that must not be written.
    atomic.py       Files that appear whole or not at all.
    growing.py      A live run's files, which stay however it ends.
    locks.py        Keeps two runs apart.

The others encode. `video`, `muxing`, `stack` and `pages` are not imported here, because they load
PyAV, tifffile and Jinja.
"""

from .atomic import Transaction, whole_file, write_file, write_files, writing
from .encoding import encode_for, encode_jpeg, encode_png
from .growing import growing_file, growing_series
from .guard import DIGITS, Guard, files_like, is_folder, warn_about_earlier
from .locks import turn_in
from .png import encode_mask
from .table import Table, encode_csv, open_table
from .tags import tag_png

__all__ = [
    "DIGITS",
    "Guard",
    "Table",
    "Transaction",
    "encode_csv",
    "encode_for",
    "encode_jpeg",
    "encode_mask",
    "encode_png",
    "files_like",
    "growing_file",
    "growing_series",
    "is_folder",
    "open_table",
    "tag_png",
    "turn_in",
    "warn_about_earlier",
    "whole_file",
    "write_file",
    "write_files",
    "writing",
]
