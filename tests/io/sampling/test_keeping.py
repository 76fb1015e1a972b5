import numpy as np
import pytest
from media import number_of, numbered

import bgmodel
from bgmodel.core.settings import Span
from bgmodel.io.sampling import Cached, reading, replay
from bgmodel.io.sources import Skim, open_source

FRAMES = numbered(40)


@pytest.mark.parametrize(("room", "kept"), [(100, 40), (20, 20), (2, 10)])
def test_large_frames_are_kept_only_as_far_as_there_is_room(monkeypatch, room, kept):
    monkeypatch.setattr(reading, "FEWEST_FRAMES", 10)
    monkeypatch.setattr(reading, "STORE_BYTES", room * FRAMES[0].nbytes)
    assert bgmodel.estimate(FRAMES, method="median", align=False).frames_used == kept


@pytest.mark.parametrize(
    ("room", "skim", "passes"), [(40, None, 1), (39, None, 2), (40, Skim(0.2, 10), 2)]
)
def test_only_a_whole_pass_over_a_small_source_is_cached(monkeypatch, room, skim, passes):
    monkeypatch.setattr(replay, "CACHE_BYTES", room * FRAMES[0].nbytes)
    source, calls = open_source(FRAMES), []
    read = source.frames
    monkeypatch.setattr(source, "frames", lambda *given: calls.append(given) or read(*given))
    cached = Cached(source)
    list(cached.frames(Span(), skim))
    again = cached.frames(Span())
    assert [number_of(frame.picture()) for frame in again] == list(range(40))
    assert len(calls) == passes


@pytest.mark.parametrize(("room", "kept"), [(700, 500), (300, 300), (50, 200)])
def test_the_default_keeps_200_frames_and_up_to_500_cheap_ones(monkeypatch, room, kept):
    frames = np.zeros((700, 4, 4), np.uint8)
    monkeypatch.setattr(reading, "CHEAP_BYTES", room * frames[0].nbytes)
    assert bgmodel.estimate(frames, method="median", align=False).frames_used == kept
