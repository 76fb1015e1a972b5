import pytest
from scenes import crossing

import bgmodel
from bgmodel.core import monitor
from bgmodel.core.monitor import Monitor
from bgmodel.core.threads import parallel_map


def test_a_warning_points_at_the_callers_line(scene):
    frames = [*crossing(scene, 4), scene[:9]]
    with pytest.warns(bgmodel.BgmodelWarning) as caught:
        bgmodel.estimate(frames, method="median")
        list(bgmodel.subtract(frames, method="median"))
    assert {warning.filename for warning in caught} == {__file__}
    assert len({warning.lineno for warning in caught}) == 2


def test_a_silent_monitor_collects_from_its_threads_and_passes_nothing_on():
    with Monitor() as outer, Monitor(silent=True) as inner:
        list(parallel_map(monitor.warn, ["a", "a"]))
    assert (outer.warnings, inner.warnings) == ([], ["a"])


def test_a_watched_generator_does_not_hear_its_consumer():
    def steps():
        monitor.note("made")
        yield

    with Monitor() as outer:
        inner = Monitor()
        for _ in inner.watching(steps()):
            monitor.note("used")
    assert (outer.notes, inner.notes) == (["made", "used"], ["made"])
