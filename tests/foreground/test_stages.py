"""The work that masks leave out: large cells, calm frames, and the middle of a long event."""

import numpy as np
import pytest
from media import write_lossless, write_video
from scenes import backdrop, noisy, swarm, with_figure

import bgmodel
from bgmodel.core.settings import Model, Reading
from bgmodel.foreground import first_pass
from bgmodel.foreground.analysis import skipping
from bgmodel.foreground.job import Job
from bgmodel.foreground.stages import Stages
from bgmodel.io.sources import open_source


@pytest.fixture
def segmented(monkeypatch):
    """The numbers of the frames that reach the segmenter."""
    numbers, segment = [], Stages.segment

    def counting(self, compared):
        numbers.append(compared.observation.frame.index)
        return segment(self, compared)

    monkeypatch.setattr(Stages, "segment", counting)
    return numbers


@pytest.mark.slow
def test_large_people_get_large_cells_and_small_animals_do_not():
    def cell_side(frames):
        job = Job(Model.of({}))
        return first_pass.first_pass(open_source(frames), Reading(align=False), job).model.scale

    street = backdrop(240, 320)
    people = noisy([with_figure(street, 16 * n - 60, 40, (150, 60)) for n in range(24)])
    insects = np.tile(swarm(30, radius=1, colour=150)[0][:24], (1, 2, 2))
    assert (cell_side(people), cell_side(insects)) == (4, 2)


def test_calm_frames_are_not_segmented_but_a_brief_visitor_is(scene, segmented):
    frames = [scene] * 48
    frames[21] = with_figure(scene, 50, size=(8, 8))
    found = [each.index for each in bgmodel.subtract(noisy(frames, 0.7)) if each.mask.any()]
    assert found == [21]
    assert len(segmented) < 12


@pytest.mark.slow
def test_events_keep_their_frames_when_their_middles_are_skipped(
    tmp_path, scene, monkeypatch, segmented
):
    calm = noisy([scene] * 70)
    pacing = noisy([with_figure(scene, 10 + 4 * abs(n % 44 - 22)) for n in range(90)])
    frames = [*calm[:13], *pacing, *calm, *pacing, *calm[:9]]
    video = write_lossless(tmp_path / "a.mkv", frames)
    quick, work = [(e.start_frame, e.end_frame) for e in bgmodel.events(video)], len(segmented)
    monkeypatch.setattr(skipping, "FEWEST_FRAMES", 10**6)
    assert quick == [(each.start_frame, each.end_frame) for each in bgmodel.events(video)]
    assert len(quick) == 2 and work < 0.7 * (len(segmented) - work)


def test_a_visitor_in_deep_video_is_not_taken_for_calm(tmp_path, scene):
    frames = [scene] * 24
    frames[21] = with_figure(scene, 50)
    video = write_video(tmp_path / "a.mkv", frames, "ffv1", "yuv420p10le")
    assert [each.index for each in bgmodel.subtract(video) if each.mask.any()] == [21]


@pytest.mark.slow
def test_large_cells_need_not_divide_the_frame():
    street = backdrop(270, 480)
    frames = noisy([with_figure(street, 24 * n - 60, 40, (150, 60)) for n in range(24)])
    areas = [np.count_nonzero(each.mask) for each in bgmodel.subtract(frames, align=False)]
    np.testing.assert_allclose(areas[3:20], 150 * 60, rtol=0.03)


@pytest.mark.slow
def test_gaps_between_fingers_stay_open_before_a_plain_screen():
    hand = np.zeros((240, 480), bool)
    hand[120:200, :77] = True
    hand[40:120, :77] = np.arange(77) % 20 < 17
    gaps = np.zeros_like(hand)
    gaps[45:115, :77] = ~hand[45:115, :77]
    shifts = range(0, 400, 17)
    skin, screen = np.uint8([205, 150, 125]), np.uint8([40, 170, 70])
    frames = noisy([np.where(np.roll(hand, n, 1)[..., None], skin, screen) for n in shifts])
    results = bgmodel.subtract(frames, align=False)
    masks = np.array([np.roll(r.mask > 0, -n, 1) for r, n in zip(results, shifts, strict=True)])
    assert masks[:, hand].mean() > 0.99
    assert masks[:, gaps].mean() < 0.05
