"""Carry an input's own packets into a result, where the two formats allow that.

    sound.py        The sound for a video that we write, in step with its frames.
    tracks.py       One track of it: read from a file, and copied or encoded.
    timecode.py     The input's timecode, for a video that begins later.
    clips.py        Stretches of the input, each as a video of its own.

All of them load PyAV.
"""
