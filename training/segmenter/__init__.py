"""Training the segmenter: `python -m training.segmenter FOLDER...`.

recording.py    Examples from real sequences, with the backgrounds that the library makes.
generator.py    Generated examples, in the kinds of scene that `settings.py` makes.
batches.py      Random crops of both, varied in scale and colour, as the network's inputs.
network.py      The network, and its loss.
"""
