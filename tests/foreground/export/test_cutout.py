import av
import numpy as np
import pytest
import tifffile
from mattes import KINDS, edges, film
from media import read_picture, write_lossless
from scenes import backdrop, noisy

import bgmodel
from bgmodel.foreground.export.matting import matte

SCENE = backdrop(120, 160)


def subtracted(frames):
    return [*bgmodel.subtract([*noisy([SCENE] * 8), *frames], background=SCENE, align=False)][8:]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_the_alpha_has_half_the_masks_error_and_flicker(kind, seed):
    frames, alphas, _ = film(SCENE, kind, seed, (0, 0.25, 0.5))
    results, where = subtracted(frames), edges(alphas[0])
    hard = ([each.mask / 255 for each in results] - alphas)[:, where]
    soft = ([matte(each).alpha for each in results] - alphas)[:, where]
    assert np.abs(soft).mean() < np.abs(hard).mean() / 2
    assert np.abs(np.diff(soft, axis=0)).mean() < np.abs(np.diff(hard, axis=0)).mean() / 2


@pytest.mark.parametrize("seed", range(3))
def test_the_old_background_leaves_no_fringe(seed):
    (frame,), (alpha,), colours = film(SCENE, "blurred", seed)
    cutout, mixed = matte(*subtracted([frame])), (alpha > 0.3) & (alpha < 0.8)
    assert (
        np.abs(cutout.colours - colours)[mixed].mean() < np.abs(frame - colours)[mixed].mean() / 3
    )
    assert np.array_equal(cutout.colours[58:62, 78:82], frame[58:62, 78:82])


@pytest.mark.parametrize(("name", "decoder"), [("c.mov", "prores"), ("c.webm", "libvpx-vp9")])
def test_a_video_carries_the_alpha_that_png_files_do(cli, tmp_path, name, decoder):
    frames, _, _ = film(SCENE, "blurred", 0)
    write_lossless(
        tmp_path / "in.mkv", [each[:119, :159] for each in (*noisy([SCENE] * 4), *frames)]
    )
    for output in ("out", name):
        cli("subtract", "in.mkv", "-o", output, "--show", "cutout")
    with av.open(name) as container:
        stream, context = container.streams.video[0], av.CodecContext.create(decoder, "r")
        if decoder == "prores":
            context = stream.codec_context
            assert context.profile == "4444"
        *_, last = (frame for packet in container.demux(stream) for frame in context.decode(packet))
    found, wanted = last.to_ndarray(format="rgba"), read_picture("out/cutout_0000004.png")
    assert len(np.unique(wanted[..., 3])) > 100
    assert np.abs(found - np.int16(wanted))[wanted[..., 3] > 50].mean() < 3
    assert np.abs(found - np.int16(wanted))[..., 3].mean() < 0.5


def test_a_deep_grey_cutout(cli):
    frames, (alpha,), _ = film(SCENE, "blurred", 1)
    stack = np.uint16([*noisy([SCENE] * 4), *frames])[..., 0] * 200
    tifffile.imwrite("in.tif", stack, photometric="minisblack")
    for output in ("out", "c.tif"):
        cli("subtract", "in.tif", "-o", output, "--show", "cutout")
    assert np.abs(read_picture("out/cutout_0000004.png")[..., 3] / 255 - alpha).mean() < 0.02
    kept = tifffile.imread("c.tif")[4]
    assert np.array_equal(kept[kept > 0], stack[4][kept > 0])
