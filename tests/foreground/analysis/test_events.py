import csv
import os
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path
from time import sleep

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from media import read_video, write_folder, write_video
from PIL import Image
from scenes import backdrop, noisy, with_figure

import bgmodel
from bgmodel.foreground.analysis import EventFinder, Length, MaskSummary, Timeline
from bgmodel.foreground.analysis.summary import MOST_BINS
from bgmodel.io.sources import open_source

SCENE = backdrop(48, 64)
FAST = {"threshold": 40, "align": False}


def visits(count, *stretches):
    """In each (start, end, x), a figure of 12×20 pixels walks on from x."""
    places = {n: x + n - start for start, end, x in stretches for n in range(start, end)}
    return [
        with_figure(SCENE, places[n], 9, (20, 12)) if n in places else SCENE for n in range(count)
    ]


def spans(events):
    return [(event.start_frame, event.end_frame) for event in events]


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@given(st.lists(st.tuples(st.integers(1, 7), st.integers(1, 5))), st.integers(0, 8), st.booleans())
def test_events_are_the_long_runs_joined_across_short_gaps(runs, gap, ends_empty):
    shares, expected = [], []
    for empty, busy in runs:
        start = len(shares) + empty
        shares += [0] * empty + [0.1] * busy
        if busy > 2 and expected and start - expected[-1][1] < gap:
            expected[-1] = (expected[-1][0], len(shares))
        elif busy > 2:
            expected.append((start, len(shares)))
    frames = [
        MaskSummary(n, None, s, (0, 0, 1, 1)) for n, s in enumerate(shares + [0] * ends_empty)
    ]
    assert spans(EventFinder(Length(gap), open_source([SCENE])).all_in(frames)) == expected


def test_an_event_has_its_peak_and_its_box_and_a_flicker_is_none():
    frames = visits(130, (5, 7, 40), (20, 30, 10), (100, 101, 3))
    frames[24] = with_figure(frames[24], 40, 30, (10, 10))
    (event,) = bgmodel.events(noisy(frames))
    assert astuple(event) == (20, 30, None, None, 24, 10, 9, 40, 31, None)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [(10, 50), (110, 120)]),
        ({"gap": 10}, [(10, 20), (40, 50), (110, 120)]),
        ({"fps": 50}, [(10, 120)]),
        ({"fps": 10, "start": "1.5s", "end": "11.5s"}, [(15, 20), (40, 50), (110, 115)]),
        ({"roi": (0, 0, 30, 48)}, [(10, 20), (110, 120)]),
        ({"roi": ["0,0,5,48", (55, 0, 9, 48)], "gap": 5}, [(10, 13), (44, 50)]),
        ({"min_area": 300}, []),
        ({"live": True}, [(10, 50), (110, 120)]),
        ({"window": 60}, [(10, 50), (110, 120)]),
    ],
)
@pytest.mark.slow
def test_events_follow_the_options(options, expected):
    frames = visits(120, (10, 20, 2), (40, 50, 40), (110, 120, 8))
    assert spans(bgmodel.events(frames, **FAST, **options)) == expected


def test_times_and_the_gap_follow_a_variable_frame_rate(cli, tmp_path):
    steps = [20] * 60 + [300] * 10 + [40, 70] * 15
    milliseconds = np.cumsum([0, *steps]).tolist()
    frames = visits(101, (5, 10, 5), (55, 60, 5), (70, 80, 20))
    write_video(tmp_path / "in.mp4", frames, milliseconds=milliseconds)
    assert cli("subtract", "in.mp4", "--events", "e.csv", "--json").json["event_count"] == 2
    found = [[float(row[key]) for key in ("start", "end")] for row in rows("e.csv")]
    np.testing.assert_allclose(found, np.take(milliseconds, [[5, 60], [70, 80]]) / 1000, atol=1e-5)


def test_fps_gives_stills_their_times(cli, tmp_path):
    write_folder(tmp_path / "in", visits(20, (12, 20, 5)))
    cli("subtract", "in", "--events", "e.csv", "--objects", "o.csv", "--fps", 0.5)
    assert Path("e.csv").read_text().splitlines() == [
        "start_frame,end_frame,start,end,peak_frame,left,top,width,height,file",
        f"12,20,24.000000,40.000000,12,5,9,19,20,{Path('in/13.png')}",
    ]
    assert rows("o.csv")[1]["time"] == "26.000000"


def test_a_live_event_is_given_before_more_than_its_gap_has_been_read():
    frames = iter(visits(200, (10, 20, 2)))
    assert spans([next(bgmodel.events(frames, live=True, gap=5, **FAST))]) == [(10, 20)]
    assert len(list(frames)) >= 170


@pytest.mark.skipif(os.name != "posix", reason="kills")
@pytest.mark.slow
def test_a_live_row_survives_a_kill(tmp_path):
    stream = write_video(tmp_path / "in.mkv", visits(300, (10, 20, 2)), "ffv1", "bgr0")
    table = tmp_path / "e.csv"
    command = [sys.executable, "-m", "bgmodel", "subtract", "-", "--live", "--events", table]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as run:
        run.stdin.write(stream.read_bytes()[:-20_000])
        run.stdin.flush()
        while run.poll() is None and not (table.exists() and rows(table)):
            sleep(0.05)
        run.kill()
    assert [(row["start_frame"], row["end_frame"]) for row in rows(table)] == [("10", "20")]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--objects o.csv --gap 5", "--gap applies only"),
        ("--events e.csv --gap 2s", "give --gap in frames, or --fps"),
        ("--events e.csv --gap soon", "--gap must be"),
        ("--events e.csv --measure", "--measure adds columns"),
        ("--events e.csv --no-sound", "--no-sound applies only"),
        ("--events e.csv --objects e.csv", "must be different files"),
        ("--events e.csv --fps 0", "--fps must be"),
        ("--events e.csv --roi 60,0,10,10", "reaches outside the picture, which is 64x48"),
        ("--events e.csv --roi 1,2,3", "a box is"),
        ("--clips c.mp4", "--clips must be a folder"),
    ],
)
def test_what_would_have_no_effect_is_refused(cli, tmp_path, flags, message):
    write_folder(tmp_path / "in", visits(3))
    assert cli("subtract", "in", *flags.split()).refused(2, message)


def test_a_timeline_keeps_its_peaks_in_few_bins():
    timeline = Timeline()
    for index in range(7, 5007):
        timeline.add(MaskSummary(index, None, 0.5 * (index == 4007), (0, 0, 0, 0)))
    assert MOST_BINS // 2 < len(timeline.peaks) <= MOST_BINS
    assert np.flatnonzero(timeline.peaks).tolist() == [4000 // timeline.step]


def test_at_a_slow_rate_a_visit_of_one_or_two_frames_is_an_event():
    frames = visits(40, (5, 6, 2), (20, 22, 30))
    assert spans(bgmodel.events(frames, fps=1, **FAST)) == [(5, 6), (20, 22)]
    assert spans(bgmodel.events(frames, fps=25, **FAST)) == []


@pytest.mark.parametrize("name", ["in.mkv", "in.mp4"])
def test_a_gap_in_the_timestamps_ends_an_event(tmp_path, name):
    milliseconds = [40 * n + 3_600_000 * (n >= 30) for n in range(80)]
    frames = visits(80, (20, 30, 2), (30, 40, 35), (60, 61, 5))
    video = write_video(tmp_path / name, frames, milliseconds=milliseconds)
    times = [(each.start, each.end) for each in bgmodel.events(video, **FAST)]
    np.testing.assert_allclose(times, [(0.8, 1.2), (3601.2, 3601.6)], atol=1e-3)


@pytest.mark.parametrize("gap", [None, "60s"])
def test_photos_go_by_their_dates(cli, gap):
    Path("card").mkdir()
    for number, frame in enumerate(visits(18, (3, 6, 2), (6, 9, 30), (13, 14, 20))):
        exif = Image.Exif()
        exif[0x0132] = f"2024:05:0{1 + number // 3} 10:00:0{number % 3}"
        Image.fromarray(frame).save(f"card/{number}.png", exif=exif)
    found = [(e.start, e.end, Path(e.file).name) for e in bgmodel.events("card", gap=gap, **FAST)]
    day = 86_400
    assert found == [
        (day, day + 3, "3.png"),
        (2 * day, 2 * day + 3, "6.png"),
        (4 * day + 1, 4 * day + 2, "13.png"),
    ]
    clips = cli("subtract", "card", "--clips", "clips", "--json").json["clips"]
    assert [len(read_video(clip)) for clip in clips] == [3, 3, 2]


@pytest.mark.parametrize(
    ("second", "expected"), [("10:00:02", ["a.mp4"]), ("11:00:00", ["a.mp4", "b,c.mp4"])]
)
def test_separate_videos_go_by_their_dates_and_each_event_names_its_file(cli, second, expected):
    frames = visits(100, (40, 60, 2))
    for name, part, time in (("a", frames[:50], "10:00:00"), ("b,c", frames[50:], second)):
        tags = {"creation_time": f"2024-05-01T{time}Z"}
        write_video(
            Path(f"in/{name}.mp4"), part, prepare=lambda s, t=tags: s.container.metadata.update(t)
        )
    cli("subtract", "in", "--events", "e.csv")
    assert [row["file"] for row in rows("e.csv")] == [str(Path("in", name)) for name in expected]


def test_a_car_that_parks_ends_its_event_and_later_visits_get_their_own():
    def frame(number):
        x = min(4 * number - 52, 4) if number < 160 else 4 - 4 * (number - 160)
        picture = with_figure(SCENE, x, 32, (14, 16))
        return (
            with_figure(picture, 5 * (number - 100), 6, (14, 12))
            if 100 <= number < 110
            else picture
        )

    parks, visit, leaves = bgmodel.events(
        noisy([*map(frame, range(200))]), background=SCENE, fps=10, **FAST
    )
    assert parks.start_frame == 10 and 14 <= parks.end_frame <= 19
    assert (visit.start_frame, visit.end_frame, visit.top, visit.height) == (100, 110, 6, 14)
    assert 160 <= leaves.start_frame <= 162


def test_someone_who_stops_for_a_moment_makes_one_event():
    places = [*range(2, 20, 2), *[20] * 35, *range(20, 50, 2)]
    frames = [SCENE] * 5 + [with_figure(SCENE, x, 9, (20, 12)) for x in places] + [SCENE] * 5
    assert spans(bgmodel.events(frames, background=SCENE, fps=10, **FAST)) == [(5, 64)]


def test_someone_who_stands_and_gestures_is_no_parked_car():
    standing = with_figure(SCENE, 20, 9, (30, 16))
    frames = [with_figure(standing, 22, 12 + n // 10 % 2 * 8, (6, 6), 70) for n in range(150)]
    found = bgmodel.events([SCENE] * 5 + frames, background=SCENE, fps=10, **FAST)
    assert spans(found) == [(5, 155)]
