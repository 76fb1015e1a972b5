"""Many inputs, on local processes or a cluster, with resuming.

naming.py       Finds the videos, and names their files.
runner.py       Makes their backgrounds.
masks.py        Then makes their masks, objects, events and activity.
summary.py      One table and one page for the whole folder.
records.py      What lets a rerun skip finished work.
workers.py      Where the work runs.
"""
