import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import backdrop, with_figure

import bgmodel
from bgmodel.io.sampling.sampler import Sampler

pytestmark = pytest.mark.filterwarnings("ignore::bgmodel.BgmodelWarning")


@st.composite
def stacks(draw):
    shape = (draw(st.integers(1, 14)), draw(st.integers(1, 70)), draw(st.integers(1, 70)))
    shape += draw(st.sampled_from([(), (3,)]))
    dtype = np.dtype(draw(st.sampled_from(["u1", "u2", ">u2", "i2", "i8", "f2", "f4", "f8", "?"])))
    top = {"u1": 255, "b1": 1}.get(dtype.str[1:], 30000)
    bottom = 0 if dtype.kind in "ub" else -top
    low, high = sorted(draw(st.integers(bottom, top)) for _ in range(2))
    random = np.random.default_rng(draw(st.integers(0, 99)))
    values = random.uniform(low, high, shape if draw(st.booleans()) else shape[1:])
    gains = random.uniform(0.5, 1, (shape[0],) + (1,) * (len(shape) - 1))
    return (np.broadcast_to(values, shape) * (gains if draw(st.booleans()) else 1)).astype(dtype)


def is_like(image, stack):
    same_type = image.dtype == stack.dtype.newbyteorder("=")
    return same_type and image.shape == stack.shape[1:]


@given(stacks(), st.sampled_from(["local", "global", "median"]))
@pytest.mark.slow
def test_a_background_has_the_inputs_shape_depth_and_range(stack, method):
    image = bgmodel.estimate(list(stack), method=method).image
    assert is_like(image, stack)
    assert stack.min() <= image.min() <= image.max() <= stack.max()


@given(stacks())
@pytest.mark.slow
def test_every_frame_gets_a_binary_mask(stack):
    masks = np.stack([each.mask for each in bgmodel.subtract(list(stack))])
    assert masks.shape == stack.shape[:3]
    assert set(np.unique(masks)) <= {0, 255}


@given(stacks(), st.sampled_from([None, 3]))
@pytest.mark.slow
def test_every_photo_is_relit_in_its_shape_and_depth(stack, rank):
    images = bgmodel.remove_shadows(list(stack), rank=rank).images
    assert len(images) == len(stack)
    assert all(is_like(image, stack) and np.isfinite(image).all() for image in images)


def swapped(frames):
    return frames.astype(frames.dtype.newbyteorder())


def read_only(frames):
    frames.flags.writeable = False
    return frames


ORDERS = [
    np.asfortranarray,
    swapped,
    read_only,
    lambda frames: frames[:, ::-1, ::-1].copy()[:, ::-1, ::-1],
    lambda frames: frames.repeat(2, axis=2)[:, :, ::2],
    lambda frames: np.moveaxis(np.moveaxis(frames, 0, -1).copy(), -1, 0),
]
TYPES = ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "g"]


@st.composite
def films(draw):
    """Someone crosses before a fixed, shaking or panning camera, in any type and shape."""
    height, width = draw(st.sampled_from([(72, 96), (97, 65), (1, 90), (90, 1), (3, 700), (2, 2)]))
    count, camera = draw(st.sampled_from([3, 18])), draw(st.sampled_from([0, 1, 3]))
    scene, frames = backdrop(height + 10, width + 60) - 60, []
    for n in range(count):
        x, y = (n * camera, 0) if camera == 3 else (n * 5 % 7 * camera, n * 3 % 8 * camera)
        frames.append(with_figure(scene[y:, x:][:height, :width], 5 * n, size=(20, 9), colour=3))
    frames = np.minimum(frames, 127)[..., draw(st.sampled_from([0, slice(1), slice(3)]))]
    dtype = draw(st.sampled_from(TYPES))
    return frames > 64 if dtype == "?" else frames.astype(dtype)


def live(frames, align):
    subtractor = bgmodel.Subtractor(align=align)
    return [subtractor.apply(frame).mask for frame in frames]


RUNS = [
    lambda frames, align: [bgmodel.estimate(list(frames), align=align).image],
    lambda frames, align: [each.mask for each in bgmodel.subtract(list(frames), align=align)],
    live,
]


@pytest.mark.parametrize("run", RUNS, ids=["estimate", "subtract", "Subtractor"])
@settings(max_examples=30)
@given(films(), st.sampled_from(ORDERS), st.sampled_from([None, True]))
@pytest.mark.slow
def test_any_type_and_shape_gives_the_same_in_any_memory_order(run, frames, order, align):
    plain, stored = run(frames, align), order(frames.copy())
    assert plain[0].shape[:2] == frames.shape[1:3]
    assert np.array_equal(run(stored, align), plain)
    assert np.array_equal(stored, frames)


@given(st.integers(1, 3000), st.integers(1, 80), st.sampled_from([None, 1, 0.3]), st.randoms())
def test_the_sampler_keeps_its_budget_and_spans_the_input(length, budget, claim, random):
    held = set()

    def keep(position):
        held.add(position)
        assert len(held) <= budget
        return position

    sampler = Sampler(budget, claim and int(claim * length), held.remove)
    activities = np.random.default_rng(random.getrandbits(32)).uniform(size=length)
    for position, activity in enumerate(activities):
        sampler.offer(position, activity, lambda position=position: keep(position))
    assert sampler.items == sorted(held)
    assert len(held) >= min(length, budget) / (1 if claim == 1 else 2)
    assert np.diff([-1, *sampler.items, length]).max() <= 4 * length / budget + 1
