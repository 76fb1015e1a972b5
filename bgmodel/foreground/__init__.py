"""Foreground masks, and the objects in them. Three parts make a mask:

    model/          The empty scene as a frame would show it, and how much it usually strays.
    segmenter/      From a frame beside that background to a mask: a network, or a threshold.
    updater/        Keeps the model up to date, for windows and live runs.

`subtraction` checks a run's settings, and hands it to one of two loops:

    offline.py      One model for the whole input, which `first_pass.py` learns.
    online.py       A model that follows the past frames. `Subtractor` is this, frame by frame.

`blindness` warns of what a run may have missed. `objects`, `rendering` and `export` turn masks into
tables, pictures and files.
"""
