"""Read the transparency of a user's masks, which the sources of frames drop."""

import os
from collections.abc import Generator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import cast

import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.errors import InputError
from bgmodel.core.filetypes import format_of, head_of

from .images import ImageFiles
from .memory import ArraySource
from .opening import PathLike
from .photos import decoding, from_pillow, open_header
from .source import FrameSource

ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own ignore WebM's alpha


def alpha_of(picture: PathLike | Array, number: int = 0) -> Array | None:
    """Return the alpha of an array, or of a file's frame with this number, if it has any."""
    if not isinstance(picture, str | os.PathLike):
        pixels = np.asarray(picture)
        return pixels[..., -1] if pixels.ndim == 3 and pixels.shape[2] in (2, 4) else None
    path = Path(picture)
    if format_of(path, head_of(path)) in ("HEIC", "RAW"):
        return None
    with suppress(InputError), open_header(path, path) as image, decoding(path):
        if image.has_transparency_data:  # an error here is a kind of TIFF that Pillow does not know
            image.seek(number)
            return from_pillow(image.convert("RGBA"))[..., 3]
    return None


def alphas(source: FrameSource, first: int) -> Generator[Array | None, None, None]:
    """Yield the alpha of each frame from the `first` on. It may end early if there is none."""
    if isinstance(source, ArraySource):
        yield from (alpha_of(np.asarray(source.images[n])) for n in range(first, source.count))
    elif len(source.parts) == 1:
        yield from _video_alphas(source, first)
    elif isinstance(source, ImageFiles):
        yield from (alpha_of(*source.place_of(n)) for n in range(first, source.count))


def _video_alphas(source: FrameSource, first: int) -> Generator[Array | None, None, None]:
    import av

    from .containers import main_stream, open_container
    from .pixels import orientation_of

    (part,) = source.parts
    with suppress(av.FFmpegError), open_container(part.path.absolute(), source.name) as container:
        stream = main_stream(container, source.name)
        decoder, pixels = stream.codec_context, stream.codec_context.format
        if "alpha_mode" in map(str.lower, stream.metadata) and part.codec in ALPHA_DECODERS:
            other = av.CodecContext.create(ALPHA_DECODERS[part.codec], "r")
            decoder = cast(av.VideoCodecContext, other)
        elif not (pixels and any(each.is_alpha for each in pixels.components)):
            return
        frames = chain.from_iterable(map(decoder.decode, container.demux(stream)))
        for frame in islice(frames, first, None):
            yield orientation_of(frame).upright(frame.to_ndarray(format="rgba")[..., 3])
