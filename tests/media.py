"""Writing the files that users bring."""

from fractions import Fraction

import av
import numpy as np
from PIL import Image


def write_video(
    path,
    frames,
    codec="libx264",
    pixels="yuv420p",
    *,
    source="rgb24",
    container=None,
    options=None,
    muxing=None,
    milliseconds=None,
    prepare=None,
    rate=25,
    step=1,
):
    """A frame every `step` ticks of `rate`, or at given times. `prepare` may alter the stream."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if options is None:
        options = {"crf": "12"} if codec == "libx264" else {}
    with av.open(f"file:{path}", "w", format=container, options=muxing) as output:
        stream = output.add_stream(codec, rate=rate, options=options)
        stream.height, stream.width = frames[0].shape[:2]
        if source == pixels == "yuv420p":
            stream.height = stream.height * 2 // 3
        stream.pix_fmt = pixels
        stream.bit_rate = 0 if "crf" in options else 4_000_000
        if milliseconds is not None:
            stream.codec_context.time_base = Fraction(1, 1000)
        if prepare:
            prepare(stream)
        for number, picture in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format=source)
            frame.pts = number * step if milliseconds is None else milliseconds[number]
            output.mux(stream.encode(frame))
        output.mux(stream.encode())
    return path


def write_lossless(path, frames, **more):
    return write_video(path, frames, "ffv1", "bgr0", **more)


def write_folder(folder, frames, name="{}.png"):
    folder.mkdir(parents=True, exist_ok=True)
    for number, frame in enumerate(frames, start=1):
        Image.fromarray(frame).save(folder / name.format(number))
    return folder


def read_picture(path):
    with Image.open(path) as image:
        return np.asarray(image)


def read_video(path, pixels="rgb24"):
    with av.open(path) as container:
        return [frame.to_ndarray(format=pixels) for frame in container.decode(video=0)]


def numbered(count, height=32, width=48):
    """Frames whose left and right halves spell their number, even after lossy coding."""
    frames = np.empty((count, height, width, 3), np.uint8)
    numbers = np.arange(count)[:, None, None, None]
    frames[:, :, : width // 2] = numbers // 20 * 10 + 20
    frames[:, :, width // 2 :] = numbers % 20 * 10 + 20
    return frames


def number_of(picture):
    twenties, ones = (round((picture[:, side].mean() - 20) / 10) for side in (4, -4))
    return 20 * twenties + ones


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
