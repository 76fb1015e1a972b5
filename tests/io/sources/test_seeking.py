from contextlib import closing
from itertools import islice

import numpy as np
import pytest
from media import numbered, write_folder, write_video

from bgmodel.core.settings import Span
from bgmodel.io.sources import open_source
from bgmodel.io.sources.seeking import Seeker

CODING = {"g": "40", "bf": "3", "x264-params": "open-gop=1:scenecut=0:b-adapt=0"}


@pytest.mark.parametrize("names", [["a.mp4"], ["a.mkv"], ["a.ts"], ["a.mp4", "b.mkv"], ["a"]])
def test_any_frame_is_the_one_that_reading_in_order_gives(tmp_path, names):
    paths = [
        write_video(tmp_path / name, frames, options=CODING)
        if "." in name
        else write_folder(tmp_path / name, frames)
        for name, frames in zip(names, np.split(numbered(130), len(names)), strict=True)
    ]
    source = open_source(paths)
    frames = list(source.frames(Span()))
    with closing(Seeker(source)) as seeker:
        assert seeker.numbers(Span()) == range(130)
        assert seeker.numbers(Span(7, 500)) == range(7, 130)
        for number in (100, 101, 103, 129, 0, 39, 38, 40, 79, 64, 65, 2):
            found, wanted = seeker.frame(number), frames[number]
            assert (found.index, found.time) == (number, pytest.approx(wanted.time))
            assert np.array_equal(found.picture(), wanted.picture())
        for start in (127, 129):
            onward = islice(seeker.frames(Span(start)), 5)
            assert [frame.index for frame in onward] == list(range(start, 130))
