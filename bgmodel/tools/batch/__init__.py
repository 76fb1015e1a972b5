"""Process many inputs, on local processes or a cluster, and resume where a run stopped.

naming.py       Finds the videos, and names their files.
runner.py       Makes what is missing of each, here and for `evaluate`.
backgrounds.py  A background, as one of its products.
masks.py        Masks, objects, events, clips and activity, as another.
summary.py      One table and one page for the whole folder, with its failures.
records.py      What lets a rerun skip finished work.
workers.py      Where the work runs.
"""
