"""Finding the videos for a batch, and giving each a file name of its own."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..core.errors import BgmodelError, InputError, SettingError
from ..core.filetypes import RAW_SUFFIXES, TIFF_SUFFIXES
from ..core.settings import Model
from ..core.stamp import is_stamped
from ..sources import (
    STANDARD_INPUT,
    ImageFiles,
    footage_name,
    list_folder,
    list_images,
    list_videos,
)
from .records import Records, digest
from .runner import Target, Task

SUFFIX, MASKS_SUFFIX = "_background.png", "_masks.mkv"

Note = Callable[[str], None]


def plan_batch(inputs: Sequence[Path], output: Path, model: Model, note: Note) -> list[Task]:
    footage = _find_footage(inputs, output, note)
    names = _output_names(footage, Records(output))
    return [
        Task(
            str(path),
            path.resolve(),
            (Target(model, name, spare=_options(path)[-1]),),
            from_search=True,
        )
        for path, name in zip(footage, names, strict=True)
    ]


def _find_footage(inputs: Sequence[Path], output: Path, note: Note) -> list[Path]:
    """The inputs, with folders searched, each once. What holds nothing stays, to be reported."""
    if STANDARD_INPUT in inputs:
        raise SettingError("batch reads files, not standard input; use estimate for a stream")
    found = (
        path
        for given in inputs
        for path in list(_search(given, output.resolve(), (), note)) or [given]
    )
    return list({path.resolve(): path for path in found}.values())


def _search(path: Path, output: Path, parents: tuple[Path, ...], note: Note) -> Iterator[Path]:
    """A folder stands for each of its videos and stacks, for its photos, and for its folders."""
    if not path.is_dir() or path.resolve() in parents:
        return
    try:
        entries = list_folder(path)
    except InputError:
        yield path
        return
    images = [image for image in list_images(path) if not is_stamped(image)]
    videos = [video for video in list_videos(path, by_content=True) if not _is_own_masks(video)]
    yield from videos
    if all(map(_is_stack, images)):
        yield from images
    elif videos and len(images) == 1:
        note(f"skipped {images[0]}, a single picture among videos")
    else:
        yield path
    for entry in entries:
        if entry.is_dir() and entry.resolve() != output:
            yield from _search(entry, output, (*parents, path.resolve()), note)


def _is_own_masks(video: Path) -> bool:
    from ..sources.video import is_own_video

    return video.name.endswith(MASKS_SUFFIX) and is_own_video(video)


def _is_stack(path: Path) -> bool:
    """Whether the file is a recording by itself. One with channels may be one time of several."""
    try:
        channel = 0 if path.suffix.lower() in TIFF_SUFFIXES else None
        return path.suffix.lower() not in RAW_SUFFIXES and ImageFiles([path], "", channel).count > 1
    except BgmodelError as error:
        return isinstance(error, InputError)  # it has too many axes, which its own task will say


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
