"""The contract that every frame source keeps."""

from functools import partial

import numpy as np
import pytest
import tifffile
from media import (
    number_of,
    numbered,
    write_animation,
    write_dng,
    write_folder,
    write_heic,
    write_lossless,
    write_video,
)

import bgmodel
from bgmodel.core.settings import Reading, Span
from bgmodel.io.sampling import FrameStore, read_clip
from bgmodel.io.sources import Skim, open_source
from bgmodel.io.sources.animations import AnimationSource

COUNT = 90
FRAMES = numbered(COUNT)
SHORT_GROUPS = {"crf": "5", "x264-params": "keyint=10:scenecut=0:bframes=2:b-adapt=0"}
OPEN_GROUPS = {"crf": "5", "x264-params": SHORT_GROUPS["x264-params"] + ":open-gop=1"}


def in_parts(write, name):
    def make(folder):
        for part, frames in enumerate(np.split(FRAMES, [30, 31, 62]), start=8):
            write(folder / name.format(part), frames)
        return folder

    return make


def hyperstack(folder):
    planes = np.stack([255 - FRAMES, FRAMES], axis=1)
    tifffile.imwrite(folder / "a.ome.tif", planes, metadata={"axes": "TCYXS"})
    return open_source(folder / "a.ome.tif", channel=1)


def photos(write, suffix):
    def make(folder):
        for number, frame in enumerate(FRAMES):
            write(folder / f"{number}.{suffix}", frame)
        return folder

    return make


def write_stack(path, frames, **options):
    tifffile.imwrite(path, frames, photometric="rgb", **options)
    return path


def one_buffer():
    buffer = FRAMES[0].copy()
    for frame in FRAMES:
        buffer[...] = frame
        yield buffer


FILES = {
    "mp4": lambda folder: write_video(folder / "a.mp4", FRAMES, options=SHORT_GROUPS),
    "open groups": lambda folder: write_video(folder / "a.mkv", FRAMES, options=OPEN_GROUPS),
    "ts": lambda folder: write_video(folder / "a.ts", FRAMES, options=SHORT_GROUPS),
    "raw h264": lambda folder: write_video(folder / "a.h264", FRAMES, options=SHORT_GROUPS),
    "avi": lambda folder: write_lossless(folder / "a.avi", FRAMES),
    "folder": lambda folder: write_folder(folder, FRAMES),
    "paths": lambda folder: sorted(write_folder(folder, FRAMES, "{:03}.bmp").iterdir()),
    "tiff": lambda folder: write_stack(folder / "a.tif", FRAMES, compression="lzw"),
    "one header": lambda folder: write_stack(folder / "a.tif", FRAMES, imagej=True, truncate=True),
    "hyperstack": hyperstack,
    "tiffs": in_parts(write_stack, "{}.tif"),
    "videos": in_parts(partial(write_video, options=SHORT_GROUPS), "{}.mp4"),
    "animations": in_parts(write_animation, "{}.png"),
    "png": lambda folder: write_animation(folder / "a.png", FRAMES),
    "webp": lambda folder: write_animation(folder / "a.webp", FRAMES, lossless=True),
    "avif": lambda folder: write_animation(folder / "a.avif", FRAMES, quality=95, speed=10),
    "heic": photos(write_heic, "heic"),
    "raw": photos(write_dng, "dng"),
}
IN_MEMORY = {"array": lambda: FRAMES, "list": lambda: list(FRAMES), "generator": one_buffer}


@pytest.fixture(scope="module", params=[*FILES, *IN_MEMORY])
def footage(request, tmp_path_factory):
    """A function that gives the footage anew."""
    if request.param in IN_MEMORY:
        return IN_MEMORY[request.param]
    made = FILES[request.param](tmp_path_factory.mktemp("source"))
    return lambda: made


def numbers(footage, span=Span(), skim=None):  # noqa: B008
    frames = list(open_source(footage()).frames(span, skim))
    assert [frame.index for frame in frames] == [number_of(frame.picture()) for frame in frames]
    return [frame.index for frame in frames]


@pytest.mark.slow
def test_all_frames_come_in_order(footage):
    assert numbers(footage) == list(range(COUNT))


@pytest.mark.parametrize(("start", "end"), [(0, 1), (59, 73), (89, 500)])
def test_a_span_is_exact(footage, start, end):
    assert numbers(footage, Span(start, end)) == list(range(start, min(end, COUNT)))


def test_a_start_past_the_end_gives_the_valid_range(footage):
    with pytest.raises(bgmodel.SettingError, match="0 to 89"):
        numbers(footage, Span(COUNT))


def test_times_work_or_are_refused(footage):
    span = Span.parse("2s", "0:02.4")
    if open_source(footage()).rate:
        assert numbers(footage, span) == list(range(50, 60))
    else:
        with pytest.raises(bgmodel.SettingError, match="no timestamps"):
            numbers(footage, span)


def test_skimming_spans_the_input_in_runs_of_neighbours(footage):
    found = numbers(footage, skim=Skim(share=0.2, period=20))
    assert found[0] == 0
    assert found[-1] >= COUNT - 20
    assert all(number - 1 in found or number + 1 in found for number in found if number != 30)
    source = open_source(footage())
    assert len(found) <= COUNT / 2.5 or not source.rereadable or isinstance(source, AnimationSource)


def test_the_sample_is_bounded_and_spans_the_input(footage):
    with FrameStore(memory=20_000) as store:
        clip = read_clip(open_source(footage()), Reading(max_frames=12), store)
        kept = [number_of(clip.frame(number).picture()) for number in range(len(clip))]
    assert 6 <= len(kept) <= 12
    assert np.diff([-1, *kept, COUNT]).max() <= COUNT / 3


@pytest.mark.slow
def test_every_job_takes_it(footage):
    source = open_source(footage())
    result = bgmodel.estimate(footage(), method="median", end=19)
    assert result.image.shape == FRAMES[0].shape
    assert result.image.dtype == (np.uint16 if "dng" in str(source.files) else np.uint8)
    assert (number_of(result.image), result.warnings) == (9, ())
    masks = bgmodel.subtract(footage(), method="median", start=3, end=8)
    assert [each.index for each in masks] == [3, 4, 5, 6, 7]
    assert len(bgmodel.remove_shadows(footage(), align=False).images) == COUNT
