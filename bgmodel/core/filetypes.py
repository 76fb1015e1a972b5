"""Tell what kind of file a name, or a file's first bytes, stand for."""

import re
from contextlib import suppress
from itertools import chain
from pathlib import Path

STANDARD_STREAM = Path("-")  # standard input as an input, and standard output as a table
TIFF_SUFFIXES = {".tif", ".tiff"}
RAW_SUFFIXES = {
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".iiq", ".mrw", ".nef", ".nrw", ".orf"),
    *(".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srw"),
}
IMAGE_SUFFIXES = {
    *(".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".jp2", ".bmp", ".webp", ".avif", ".avifs"),
    *(".pbm", ".pgm", ".ppm", ".pnm", ".heic", ".heif", ".hif"),
    *(*TIFF_SUFFIXES, ".btf", ".tf8", ".lsm", ".stk"),
    *RAW_SUFFIXES,
    *(".jxl", ".exr", ".fits", ".fit", ".fts"),  # unsupported, but reported and not passed over
}
VIDEO_SUFFIXES = {
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".asf", ".flv", ".ogv", ".3gp"),
    *(".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".vob", ".mxf", ".dv", ".gif", ".y4m"),
    *(".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg", ".m2v", ".3g2", ".dav"),
}

HEAD_BYTES = 512  # that tell a file's format
SIGNATURES = {
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "WebP": rb"RIFF....WEBP",
    "AVIF": rb"....ftyp(avi[fs]|m[is]f1(....){1,6}avi[fs])",
    "HEIC": rb"....ftyp(he[iv][cxms]|m[is]f1)",
}
UNSUPPORTED = {
    "FITS": rb"SIMPLE  =",
    "JPEG XL": rb"\xff\x0a|....JXL ",
    "OpenEXR": rb"\x76\x2f\x31\x01",
    "DICOM": rb".{128}DICM",
    "HDF5": rb"\x89HDF",
    "NumPy's format": rb"\x93NUMPY",
    "Zeiss CZI": rb"ZISRAWFILE",
    "Nikon ND2": rb"\xda\xce\xbe\x0a",
    "Leica LIF": rb"\x70\0\0\0....\x2a",
    "MRC": rb".{208}MAP[ \0]",
    "PDF": rb"%PDF",
}
STAMP = "made by bgmodel"
VIDEO_HEADER_BYTES = 2**15  # bytes at either end of a video, within which its comment lies


def is_image(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES


def is_video(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_SUFFIXES


def head_of(path: Path) -> bytes:
    """Return a file's first bytes, or nothing if it cannot be read.

    Its decoder will report that.
    """
    try:
        with path.open("rb", buffering=0) as file:
            return file.read(HEAD_BYTES)
    except (OSError, ValueError):
        return b""


def format_of(path: Path, head: bytes) -> str | None:
    """Return the name of a picture's format, judged by the file's first bytes.

    A phone's HEIC may be named .jpg, so the suffix counts only for RAW files, which look like TIFF.
    """
    formats = chain(SIGNATURES.items(), UNSUPPORTED.items())
    found = next((name for name, start in formats if re.match(start, head, re.DOTALL)), None)
    if path.suffix.lower() in RAW_SUFFIXES and found in (None, "TIFF"):
        return "RAW"
    return found or ("TIFF" if path.suffix.lower() in TIFF_SUFFIXES and head[:2] != b"BM" else None)


def is_folder(path: Path) -> bool:
    """Return whether an output's path stands for a folder.

    A new name with a dot, such as run_1.10, is a folder unless it looks like a file type.
    """
    return path.is_dir() or not (is_video(path) or is_image(path) or path.suffix[1:].isalpha())


def is_stamped(path: Path) -> bool:
    """Tell whether we wrote this picture or video."""
    if not is_video(path):
        return STAMP.encode() in head_of(path)
    with suppress(OSError), path.open("rb") as file:
        start = file.read(VIDEO_HEADER_BYTES)
        file.seek(max(0, path.stat().st_size - VIDEO_HEADER_BYTES))
        return STAMP.encode() in start + file.read(VIDEO_HEADER_BYTES)
    return False
