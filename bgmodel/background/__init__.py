"""Estimate the empty scene. Start with `pipeline.py`, which lists the stages.

methods.py      Hands the frames to `local/`, or to `whole_frame.py` for `global` and `median`.
finishing.py    Makes the `result`, with its `doubts`. `files.py` encodes it.
windows/        A background for each stretch of a long recording.
tracing/        Pictures of what each stage decided.
"""
