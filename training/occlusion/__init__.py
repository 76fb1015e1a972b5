"""Training the occlusion network: `python -m training.occlusion FOLDER...`.

footage.py      Real sequences, and short excerpts of them.
generator.py    Generated clips, in which objects pass or linger before a `restless` scene.
batches.py      Frames of both kinds, varied in colour and order, as the network's inputs.
network.py      The network, and its loss.
"""
