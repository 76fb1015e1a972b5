import pytest
from scenes import crossing

import bgmodel


def test_a_warning_points_at_the_callers_line(scene):
    frames = [*crossing(scene, 4), scene[:9]]
    with pytest.warns(bgmodel.BgmodelWarning) as caught:
        bgmodel.estimate(frames, method="median")
        list(bgmodel.subtract(frames, method="median"))
    assert {warning.filename for warning in caught} == {__file__}
    assert len({warning.lineno for warning in caught}) == 2
