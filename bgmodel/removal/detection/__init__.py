"""Find objects by name in one picture, with the models of the `detect` extra.

torch and transformers are imported only when a model is loaded.
"""

from .finder import Finder, check_names
