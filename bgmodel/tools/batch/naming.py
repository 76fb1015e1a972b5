"""Find the videos for a batch, and give each a file name of its own."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from bgmodel.background.tracing.folder import FILES as TRACE_PICTURES
from bgmodel.core import monitor
from bgmodel.core.errors import BgmodelError, InputError
from bgmodel.core.filetypes import RAW_SUFFIXES, TIFF_SUFFIXES, is_stamped
from bgmodel.core.options import Show
from bgmodel.io.outputs import DIGITS
from bgmodel.io.sources import (
    ImageFiles,
    footage_name,
    list_folder,
    list_images,
    list_videos,
)

from .records import RECORDS_FOLDER, Records, digest

SUFFIX = "_background.png"
SUBTRACTED = re.compile(rf"({'|'.join(get_args(Show))})_[0-9]{{{DIGITS}}}\.png")  # has no stamp


@dataclass(frozen=True)
class NamedInput:
    """This pairs one input with the name of its background's file."""

    path: Path
    background: str  # its file's name
    spare: str  # a name that no other input can have


def name_inputs(inputs: Sequence[Path], output: Path) -> list[NamedInput]:
    """Search the inputs for footage, and name the result of each in the `output` folder."""
    footage = _find_footage(inputs, output)
    names = _output_names(footage, Records(output))
    return [NamedInput(p, name, _options(p)[-1]) for p, name in zip(footage, names, strict=True)]


def _find_footage(inputs: Sequence[Path], output: Path) -> list[Path]:
    """Return the inputs, with folders searched, each once.

    A folder that holds only our own outputs is taken to be meant. One that holds nothing stays, to
    be reported.
    """

    def within(given: Path) -> list[Path]:
        found = [*_search(given, output.resolve(), ())]
        return found or (list_videos(given) if os.access(given, os.X_OK) and given.is_dir() else [])

    found = (path for given in inputs for path in within(given) or [given])
    return list({path.resolve(): path for path in found}.values())


def _search(path: Path, output: Path, parents: tuple[Path, ...]) -> Iterator[Path]:
    """Yield the footage in a folder and in its folders.

    Each video and each stack is one input, and so are a folder's photos together.
    """
    if not path.is_dir() or path.resolve() in parents:
        return
    try:
        entries = list_folder(path)
    except InputError:
        yield path
        return
    images = [image for image in list_images(path) if not _is_our_picture(image)]
    videos = [video for video in list_videos(path, by_content=True) if not is_stamped(video)]
    yield from videos
    if all(map(_is_stack, images)):
        yield from images
    elif videos and len(images) == 1:
        monitor.note(f"skipped {images[0]}, a single picture among videos")
    else:
        yield path
    for entry in entries:
        if entry.is_dir() and entry.resolve() != output and not _holds_an_evaluation(entry):
            yield from _search(entry, output, (*parents, path.resolve()))


def _is_our_picture(image: Path) -> bool:
    name = image.name
    return bool(SUBTRACTED.fullmatch(name)) or name in TRACE_PICTURES.values() or is_stamped(image)


def _holds_an_evaluation(folder: Path) -> bool:
    return all(os.path.lexists(folder / name) for name in (RECORDS_FOLDER, "scores.json"))


def _is_stack(path: Path) -> bool:
    """Return whether a file is a recording by itself.

    One with channels may be one time of several.
    """
    try:
        channel = 0 if path.suffix.lower() in TIFF_SUFFIXES else None
        return path.suffix.lower() not in RAW_SUFFIXES and ImageFiles([path], "", channel).count > 1
    except BgmodelError as error:
        return isinstance(error, InputError)  # it has too many axes, which its own task will say


def _output_names(footage: Sequence[Path], records: Records) -> list[str]:
    """Name each result <name>_background.png, adding the parent folder or a hash if names collide.

    An input keeps the name that an earlier run gave it, and never takes another input's.
    """
    earlier = {record.input: next(iter(record.outputs)) for record in records.all()}
    taken = {name.casefold() for name in earlier.values()}
    options = [_options(path) for path in footage]
    wanted = Counter(name.casefold() for names in options for name in set(names))
    return [
        earlier.get(str(path.resolve()))
        or next(n for n in names if wanted[n.casefold()] == 1 and n.casefold() not in taken)
        for path, names in zip(footage, options, strict=True)
    ]


def _options(path: Path) -> list[str]:
    """Return the names that an input's background may have, with the plainest first."""
    name, parent = footage_name(path), path.absolute().parent.name
    stems = (name, f"{parent}_{name}", f"{name}_{digest(os.fsencode(path.resolve()))[:12]}")
    return [stem + SUFFIX for stem in stems]
