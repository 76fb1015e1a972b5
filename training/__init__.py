"""Training the segmenter: `python -m training FOLDER...`. `docs/segmenter.md` has the recipe.

recording.py    Examples from real sequences, with the backgrounds that the library makes.
generator.py    Generated examples, from `textures`, `scenery`, `objects` and `camera`.
batches.py      Random crops of both, varied in scale and colour, as the network's inputs.
network.py      The network, and its export.
fitting.py      The loss and the optimiser.
"""
