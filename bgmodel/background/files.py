"""The files of one background."""

from dataclasses import replace
from pathlib import Path

from bgmodel.core.arrays import Array, rescale
from bgmodel.core.errors import SettingError
from bgmodel.core.frames import Appearance
from bgmodel.core.monitor import Monitor
from bgmodel.core.settings import Model
from bgmodel.io.outputs import Guard, encode_for

from .result import Background, opaque_part


def check_confidence(confidence: Path | None, model: Model) -> None:
    if confidence and model.method != "local":
        raise SettingError(f"confidence does not apply to the {model.method} method")


def check_background(guard: Guard, output: Path, confidence: Path | None, *, fill: bool) -> None:
    guard.image(output)
    if not fill and output.suffix.lower() in (".jpg", ".jpeg"):
        raise SettingError("JPEG has no transparency, so with --no-fill write a PNG or TIFF file")
    if confidence:
        guard.image(confidence, "confidence")


def encode_background(
    result: Background,
    output: Path,
    confidence: Path | None,
    appearance: Appearance,
    monitor: Monitor,
    *,
    fill: bool,
) -> dict[Path, bytes]:
    opaque = opaque_part(result, fill=fill)
    files = {output: encode_for(output, result.image, monitor, appearance, opaque)}
    if confidence:
        grey = replace(appearance, profile=None)
        files[confidence] = encode_for(confidence, confidence_picture(result), monitor, grey)
    return files


def confidence_picture(result: Background) -> Array:
    assert result.confidence is not None  # the method has been checked
    return rescale(result.confidence, "uint8")
