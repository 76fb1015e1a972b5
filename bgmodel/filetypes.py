"""What kind of file a name stands for."""

from pathlib import Path

TIFF_SUFFIXES = {".tif", ".tiff"}
UNSUPPORTED_SUFFIXES = {
    *(".heic", ".heif", ".jxl", ".exr"),
    *(".arw", ".cr2", ".cr3", ".dng", ".nef", ".orf", ".raf", ".rw2"),
}
IMAGE_SUFFIXES = {
    *(".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".jp2", ".bmp", ".webp", ".avif"),
    *(".pbm", ".pgm", ".ppm", ".pnm"),
    *TIFF_SUFFIXES,
    *UNSUPPORTED_SUFFIXES,  # listed, so that they are reported instead of passed over
}
VIDEO_SUFFIXES = {
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".asf", ".flv", ".ogv", ".3gp"),
    *(".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".vob", ".mxf", ".dv", ".gif", ".y4m"),
    *(".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg"),
}


def is_image(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES


def is_video(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_SUFFIXES
