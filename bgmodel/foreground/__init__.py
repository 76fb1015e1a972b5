"""Make foreground masks, and measure the objects in them. Four parts make a mask:

    scene/          The scene's subspace, in which a frame's light is a point.
    model/          The empty scene as a frame would show it, and how much it usually strays.
    segmenter/      From a frame beside that background to a mask: a network, or a threshold.
    updater/        Keeps the model up to date, for windows and live runs.

`subtraction` checks a run's settings, and hands it to one of two loops:

    offline.py      One model for the whole input, which `first_pass.py` learns, with the
                    `cell_size.py` that suits its objects. `stages.py` lists what each frame gets.
    online.py       A model that follows the past frames. `Subtractor` is this, frame by frame.

`job` and `roi` hold what the caller asks for, `missed_detections` warns of what a run may have
missed, and `objects` measures what it has found. `analysis/` and `export/` take the results from
here.
"""
