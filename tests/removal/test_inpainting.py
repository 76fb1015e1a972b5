import cv2
import numpy as np
import pytest
from figures import inside
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import backdrop, error

from bgmodel.removal.inpainting import inpaint
from bgmodel.removal.inpainting.poisson import Piece, blend

HOLE = inside((50, 30, 24, 36))


def detail(picture):
    grey = picture.astype(np.float32).mean(axis=2)
    return np.abs(grey - cv2.GaussianBlur(grey, (0, 0), 2))


def test_a_pattern_that_repeats_is_restored():
    tiles = np.tile(backdrop(17, 23), (6, 6, 1))[:96, :128]
    assert error(inpaint(tiles * ~HOLE[..., None], HOLE), tiles).max() <= 1


def test_a_line_is_carried_across_a_hole_that_is_chosen_on_coarse_cells():
    picture = backdrop(300, 400) // 8 + 150
    cv2.line(picture, (0, 100), (400, 200), (20, 20, 20), 5)
    hole = inside((150, 80, 90, 140), (300, 400))
    assert error(inpaint(picture * ~hole[..., None], hole), picture)[hole].mean() < 5
    assert (inpaint(picture, hole)[hole & (picture.max(axis=2) < 30)] < 90).mean() > 0.85


def column_steps(picture):
    """The mean step between columns, in which texture cancels out and a seam adds up."""
    return np.abs(np.diff(picture[30:66].astype(float), axis=1).mean(axis=0)).mean(axis=1)


@pytest.mark.parametrize("seed", range(4))
def test_texture_goes_on_and_leaves_no_seam_on_a_slope_of_light(seed):
    picture = (backdrop(96, 128, seed) * np.linspace(0.5, 1.3, 128)[:, None]).astype(np.uint8)
    filled = inpaint(picture, HOLE)
    assert 0.7 < detail(filled)[HOLE].mean() / detail(picture)[HOLE].mean() < 1.3
    assert column_steps(filled)[[49, 73]].max() < column_steps(picture)[40:85].max()


def test_blending_takes_away_an_offset_and_keeps_the_texture(scene):
    levels = scene.astype(np.float32)
    pasted = np.where(HOLE[..., None], levels + 40, levels)
    assert error(blend(pasted, ~HOLE, [Piece.of(HOLE, levels + 40)]), levels).max() < 0.1


@settings(max_examples=25)
@given(
    st.tuples(st.integers(1, 40), st.integers(2, 40)),
    st.sampled_from([(), (3,)]),
    st.sampled_from(["u1", "u2", "i2", "f4", "f8"]),
    st.sampled_from([0.02, 0.5, 0.9]),
)
@pytest.mark.slow
def test_only_the_hole_changes_and_what_it_held_does_not_matter(shape, channels, dtype, share):
    random = np.random.default_rng(shape)
    picture = random.uniform(100, 200, shape + channels).astype(dtype)
    hole = cv2.blur(random.random(shape), (9, 9))
    hole = hole <= np.quantile(hole, share)
    hole[0, 0] = False
    other = picture.copy()
    other[hole] = 0
    filled = inpaint(picture, hole)
    assert filled.dtype == picture.dtype
    assert np.array_equal(filled, inpaint(other, hole))
    assert np.array_equal(filled[~hole], picture[~hole])
    assert picture[~hole].min() <= filled.min() <= filled.max() <= picture[~hole].max()


@pytest.mark.parametrize("usable", [np.s_[:, :80], np.s_[:, 120:]])
def test_nothing_is_copied_from_where_the_camera_saw_nothing(scene, usable):
    seen = np.zeros(HOLE.shape, bool)
    seen[usable] = True
    assert inpaint(scene * seen[..., None], HOLE, seen)[HOLE].mean() > 100
