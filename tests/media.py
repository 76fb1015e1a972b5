"""Writing the files that users bring."""

import io
import struct
from fractions import Fraction

import av
import numpy as np
import tifffile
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


def write_animation(path, frames, **options):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest, **{"duration": 40} | options)
    return path


def write_dng(path, frame, balance=(2, 1, 2), tags=()):
    """What a 12-bit sensor behind a Bayer filter records of the picture, in sRGB's primaries."""
    light = ((frame / 255 + 0.055) / 1.055) ** 2.4 / np.array([2, 1, 2]) * 4095
    rows, columns = np.indices(frame.shape[:2])
    mosaic = light[rows, columns, rows % 2 + columns % 2].round().astype(np.uint16)
    from_xyz = np.array([[32406, -15372, -4986], [-9689, 18758, 415], [557, -2040, 10570]])
    tags = [
        (50706, "B", 4, (1, 4, 0, 0)),  # DNGVersion
        (33421, "H", 2, (2, 2)),  # CFARepeatPatternDim
        (33422, "B", 4, (0, 1, 1, 2)),  # CFAPattern
        (50717, "H", 1, 4095),  # WhiteLevel
        (50721, "2i", 9, [n for value in from_xyz.flat for n in (value, 10000)]),  # ColorMatrix1
        (50728, "2I", 3, [n for gain in balance for n in (1, gain)]),  # AsShotNeutral
        *tags,
    ]
    tifffile.imwrite(path, mosaic, photometric="cfa", metadata=None, extratags=tags)
    return path


def write_heic(path, frame, pixels="yuv420p", turns=0, profile=None, size=None):
    """One HEVC picture in the smallest HEIF file that holds it."""

    def box(kind, *content):
        return struct.pack(">I4s", 8 + sum(map(len, content)), kind) + b"".join(content)

    buffer, plain = io.BytesIO(), bytes(4)  # a box's version and flags
    with av.open(buffer, "w", format="mp4") as output:
        options = {"x265-params": "qp=1:bframes=0:log-level=none:pools=none"}
        stream = output.add_stream("libx265", rate=25, options=options)
        (stream.height, stream.width), stream.pix_fmt = frame.shape[:2], pixels
        output.mux([*stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")), *stream.encode()])
    with av.open(io.BytesIO(buffer.getvalue())) as video:
        coded, setup = bytes(next(video.demux())), video.streams[0].codec_context.extradata
    properties = [
        box(b"hvcC", setup),
        box(b"ispe", plain, struct.pack(">II", *(size or frame.shape[1::-1]))),
        box(b"colr", b"nclx", struct.pack(">HHHB", 1, 13, 6, 0)),
        *([box(b"colr", b"prof", profile)] if profile else []),
        box(b"irot", bytes([turns])),
    ]
    links = struct.pack(">IHB", 1, 1, len(properties)) + bytes(range(129, 129 + len(properties)))

    def header(offset):
        return box(b"ftyp", b"heic", plain, b"mif1heic") + box(
            b"meta",
            plain,
            box(b"hdlr", plain, plain, b"pict", bytes(13)),
            box(b"pitm", plain, b"\0\1"),
            box(b"iloc", plain, b"\x44\0", struct.pack(">4H2I", 1, 1, 0, 1, offset, len(coded))),
            box(b"iinf", plain, b"\0\1", box(b"infe", b"\2\0\0\0\0\1\0\0hvc1\0")),
            box(b"iprp", box(b"ipco", *properties), box(b"ipma", plain, links)),
        )

    path.write_bytes(header(len(header(0)) + 8) + box(b"mdat", coded))
    return path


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
    picture = picture / 257 if picture.dtype == np.uint16 else picture
    twenties, ones = (round((picture[:, side].mean() - 20) / 10) for side in (4, -4))
    return 20 * twenties + ones


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_with_sound(
    path, frames, sound, codec="aac", *, delay=0, video="libx264", gop=250, coding=(), rate=48_000
):
    """25 frames a second from `delay` seconds on, and mono samples at 48 kHz from 0."""
    with av.open(path, "w") as output:
        pictures = output.add_stream(
            video, 25, options={"g": str(gop), **dict(coding)}, bit_rate=2_000_000
        )
        pictures.height, pictures.width = frames[0].shape[:2]
        track = output.add_stream(codec, rate, layout="mono")
        for number, picture in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(picture, format="rgb24")
            frame.pts = number + round(25 * delay)
            output.mux(pictures.encode(frame))
        for start in range(0, len(sound), 1024):
            samples = np.float32(sound[None, start : start + 1024])
            frame = av.AudioFrame.from_ndarray(samples, "fltp", "mono")
            frame.rate, frame.pts = 48_000, start
            output.mux(track.encode(frame))
        output.mux([*pictures.encode(), *track.encode()])
    return path


def click_at(seconds, length):
    sound, start = np.zeros(round(48_000 * length)), round(48_000 * seconds)
    sound[start : start + 240] = 0.8 * np.sin(np.arange(240) / 3)
    return sound


def time_of_click(path):
    """By the file's own timestamps."""
    with av.open(path) as container:
        for frame in container.decode(audio=0):
            samples = frame.to_ndarray().ravel()
            full = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
            if len(loud := np.flatnonzero(np.abs(samples) > 0.3 * full)):
                return frame.time + loud[0] / frame.rate
    return None


def timed_frames(path):
    with av.open(path) as container:
        return [(each.time, each.to_ndarray(format="rgb24")) for each in container.decode(video=0)]
