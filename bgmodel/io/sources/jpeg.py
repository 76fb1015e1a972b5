"""Noticing a JPEG file that has lost some of its data, though it still ends as one should."""

import cv2

from bgmodel.core.arrays import Picture
from bgmodel.core.morphology import square

FILLER = 128  # which libjpeg puts in the blocks that it has no data for


def is_torn(picture: Picture, data: bytes) -> bool:
    """libjpeg only warns. So a picture with a whole block of its filler gets a stricter decoder."""
    grey = cv2.inRange(picture[::2, ::2], (FILLER,) * 4, (FILLER,) * 4)
    if not cv2.erode(grey, square(4)).any():
        return False
    import av

    decoder = av.CodecContext.create("mjpeg", "r")
    decoder.options = {"err_detect": "explode"}
    try:
        decoder.decode(av.Packet(data))
    except av.FFmpegError as error:
        return isinstance(error, av.InvalidDataError)
    return False
