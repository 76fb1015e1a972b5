"""Finding the videos for a batch, and giving each a file name of its own."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import InputError
from ..filetypes import TIFF_SUFFIXES, is_video
from ..settings import Model
from ..sources import footage_name, list_folder, list_images
from ..sources.tiff import TiffStack
from ..stamp import is_stamped
from .records import Records, digest
from .runner import Target, Task

SUFFIX = "_background.png"


def plan_batch(inputs: Sequence[Path], output: Path, model: Model) -> list[Task]:
    footage = _find_footage(inputs, output)
    names = _output_names(footage, Records(output))
    return [
        Task(str(path), path.resolve(), (Target(model, name),))
        for path, name in zip(footage, names, strict=True)
    ]


def _find_footage(inputs: Sequence[Path], output: Path) -> list[Path]:
    """The inputs, with folders searched, each once. What holds nothing stays, to be reported."""
    found = (path for given in inputs for path in list(_search(given, output, ())) or [given])
    return list({path.resolve(): path for path in found}.values())


def _search(path: Path, output: Path, parents: tuple[Path, ...]) -> Iterator[Path]:
    """A folder stands for its videos and TIFF stacks, else for its images, and for its folders."""
    if not path.is_dir() or path.resolve() in parents:
        return
    try:
        entries = list_folder(path)
    except InputError:
        yield path
        return
    images = [image for image in list_images(path) if not is_stamped(image)]
    videos = [entry for entry in entries if is_video(entry) and not entry.is_dir()]
    if images and all(map(_is_stack, images)):
        videos += images
    yield from videos or [path] * bool(images)
    for entry in entries:
        if entry.resolve() != output.resolve():
            yield from _search(entry, output, (*parents, path.resolve()))


def _is_stack(path: Path) -> bool:
    try:
        return path.suffix.lower() in TIFF_SUFFIXES and TiffStack(path).count > 1
    except InputError:
        return False


def _output_names(footage: Sequence[Path], records: Records) -> list[str]:
    """<name>_background.png, with the parent folder or a hash added where names would collide.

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
    name, parent = footage_name(path), path.absolute().parent.name
    stems = (name, f"{parent}_{name}", f"{name}_{digest(os.fsencode(path.resolve()))[:12]}")
    return [stem + SUFFIX for stem in stems]
