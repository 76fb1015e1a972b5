import numpy as np
import pytest
from media import number_of, numbered

from bgmodel.core.frames import Frame
from bgmodel.io.sampling import FrameStore, store


@pytest.mark.parametrize("cap", [None, 100_000, 0])
def test_memory_grows_with_need_and_spills_at_a_cap(monkeypatch, cap):
    def capped(size, dtype, empty=np.empty):
        if cap is not None and sum(map(len, frames._blocks)) + size > cap:
            raise MemoryError
        return empty(size, dtype)

    pictures = numbered(60)
    monkeypatch.setattr(store, "FIRST_BLOCK", 10_000)
    monkeypatch.setattr(store, "HEADROOM_BYTES", 1000)
    monkeypatch.setattr(np, "empty", capped)
    with FrameStore() as frames:
        given = [Frame.from_image(picture, 0) for picture in pictures]
        kept = [frames.frame(address, given[0].layout, 0) for address in map(frames.put, given)]
        assert [number_of(frame.picture()) for frame in kept] == list(range(60))
        assert sum(map(len, frames._blocks)) <= (2 * pictures.nbytes if cap is None else cap)
        assert (frames._file is None) == (cap is None)


def test_very_large_frames_leave_the_memory_to_the_work(monkeypatch):
    pictures = numbered(3)
    monkeypatch.setattr(store, "LARGEST_FRAME", pictures[0].nbytes - 1)
    with FrameStore() as frames:
        given = [Frame.from_image(picture, 0) for picture in pictures]
        kept = [frames.frame(address, given[0].layout, 0) for address in map(frames.put, given)]
        assert [number_of(frame.picture()) for frame in kept] == [0, 1, 2]
        assert not frames._blocks
