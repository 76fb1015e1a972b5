"""Estimating the empty scene."""

from .estimation import Background, estimate, estimate_source, open_scene

__all__ = ["Background", "estimate", "estimate_source", "open_scene"]
