"""What a lens, a sensor and a codec do to generated frames."""

import io

import av
import cv2
import numpy as np

from bgmodel.core.arrays import Array

from .textures import SIDE, Chance


def filmed(chance: Chance, pictures: list[Array]) -> list[Array]:
    """(SIDE, SIDE, 3) uint8, from float32."""
    blur, hunts = chance.scale(0.3, 1.3) * chance.of(0.7), chance.of(0.1)
    noise = chance.scale(0.3, 9) * chance.of(0.92)
    grain = chance.normal(2 * SIDE, 2 * SIDE, 3 if chance.of(0.6) else 1) * noise
    contrast = chance.scale(0.2, 1) if chance.of(0.3) else 1
    haze = (1 - contrast) * chance.between(0, 1) ** 2 * 220  # night, or else fog

    frames = []
    for picture in pictures:
        if sigma := chance.between(0.8, 3) if hunts and chance.of(0.2) else blur:
            picture = cv2.GaussianBlur(picture, (0, 0), sigma)
        noisy = picture * contrast + grain[chance.below(SIDE) :, chance.below(SIDE) :][:SIDE, :SIDE]
        frames.append((noisy + (haze + 0.5)).clip(0, 255).astype(np.uint8))
    if chance.of(0.55):
        return _h264(frames, crf=16 + chance.below(22), gop=int(chance.scale(2, 30)))
    return [_jpeg(each, 40 + chance.below(55)) for each in frames] if chance.of(0.2) else frames


def rendered(chance: Chance, pictures: list[Array]) -> list[Array]:
    """The same without a lens or a codec, as in a simulation or a scientific camera's raw file."""
    noise = chance.scale(0.5, 3) * chance.of(0.7)
    noisy = (picture + noise * chance.normal(SIDE, SIDE, 3) for picture in pictures)
    return [(picture + 0.5).clip(0, 255).astype(np.uint8) for picture in noisy]


def _h264(frames: list[Array], crf: int, gop: int) -> list[Array]:
    file = io.BytesIO()
    with av.open(file, "w", "h264") as video:
        options = {"crf": str(crf), "g": str(gop), "preset": "superfast", "threads": "1"}
        stream = video.add_stream("libx264", 25, options, width=SIDE, height=SIDE)
        for frame in frames:
            video.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        video.mux(stream.encode())
    file.seek(0)
    with av.open(file, format="h264") as video:
        return [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]


def _jpeg(frame: Array, quality: int) -> Array:
    _, data = cv2.imencode(".jpg", frame, (cv2.IMWRITE_JPEG_QUALITY, quality))
    return cv2.imdecode(data, cv2.IMREAD_COLOR)
