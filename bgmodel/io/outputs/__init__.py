"""Encode results, and write them so that nothing is lost.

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
from .encoding import encode_for, encode_jpeg, encode_mask, encode_png, tag_png
from .guard import Guard, refuse_foreign
from .live import Files, LiveFiles
from .locks import turn_in
from .table import Table, csv_row, encode_csv, open_table
