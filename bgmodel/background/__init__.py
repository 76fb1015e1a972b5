"""Estimating the empty scene."""

from .estimation import Background, estimate, estimate_source, opaque_part, open_scene

__all__ = ["Background", "estimate", "estimate_source", "opaque_part", "open_scene"]
