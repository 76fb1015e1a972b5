"""Serve `bgmodel view`, a page on the user's own machine. It has no method of its own.

server.py       The routes, and who may use them.
session.py      All that one page shows.
scene.py        The empty scene, which is estimated once and repaired after each edit.
edits.py        What the user has pointed at.
masks.py        The overlay on one frame, and the timeline of them all.
commands.py     The command line that gives the same result.
worker.py       Long work, with progress and cancelling.
static/         The page: plain JavaScript modules.
"""
