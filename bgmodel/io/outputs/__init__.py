"""Encoding results, and writing them so that nothing is lost.

    guard.py        Refuses, before the work, an output that must not be written.
    atomic.py       Files that appear whole or not at all.
    live.py         A live run's files, which stay however it ends.
    earlier.py      Sets an earlier run's files aside.
    locks.py        Keeps two runs apart.

The others encode. `video`, `muxing`, `stack` and `pages` are not imported here, because they load
PyAV, tifffile and Jinja.
"""

from .atomic import Transaction, write_file, write_files
from .earlier import DIGITS, numbered_files, series_pattern
from .encoding import encode_for, encode_jpeg, encode_png
from .guard import Guard, is_folder, refuse_foreign
from .live import Files, LiveFiles
from .locks import turn_in
from .png import encode_mask
from .table import STANDARD_OUTPUT, Table, csv_row, encode_csv, open_table
from .tags import tag_png

__all__ = [
    "DIGITS",
    "STANDARD_OUTPUT",
    "Files",
    "Guard",
    "LiveFiles",
    "Table",
    "Transaction",
    "csv_row",
    "encode_csv",
    "encode_for",
    "encode_jpeg",
    "encode_mask",
    "encode_png",
    "is_folder",
    "numbered_files",
    "open_table",
    "refuse_foreign",
    "series_pattern",
    "tag_png",
    "turn_in",
    "write_file",
    "write_files",
]
