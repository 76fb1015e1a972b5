"""Training the library's two networks. Each has a folder, and the files beside them are shared.

segmenter/      `python -m training.segmenter`; `docs/segmenter.md` has the recipe.
occlusion/      `python -m training.occlusion`; `docs/occlusion.md` has the recipe.
textures.py, scenery.py, objects.py, camera.py      The parts of a generated clip.
sequences.py    The files and the labels of real sequences.
unet.py, fitting.py, command.py                     The layers, the optimiser and the arguments.
"""
