"""Encode the files of one background."""

from dataclasses import replace
from pathlib import Path

from bgmodel.core.arrays import Array, rescale
from bgmodel.core.frames import Appearance
from bgmodel.io.outputs import encode_for

from .result import Background, opaque_part


def encode_background(
    result: Background,
    output: Path,
    confidence: Path | None,
    appearance: Appearance,
    *,
    fill: bool,
) -> dict[Path, bytes]:
    """Return the bytes of the picture, and of its confidence if wanted, by their paths."""
    opaque = opaque_part(result, fill=fill)
    files = {output: encode_for(output, result.image, appearance, opaque)}
    if confidence:
        grey = replace(appearance, profile=None)
        files[confidence] = encode_for(confidence, confidence_picture(result), grey)
    return files


def confidence_picture(result: Background) -> Array:
    assert result.confidence is not None  # the method has been checked
    return rescale(result.confidence, "uint8")
