"""The commands that make the networks' weights, at a tiny size."""

import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
import torch
from media import write_folder
from scenes import backdrop, noisy, with_figure

from bgmodel.foreground.segmenter.network import INPUTS
from training.fitting import fit
from training.occlusion import generator as occlusion_generator
from training.occlusion.footage import Footage
from training.segmenter.batches import Batches
from training.segmenter.generator import generate
from training.segmenter.network import SHAPES, Network
from training.segmenter.recording import record
from training.sequences import OBJECT, SCENE
from training.textures import Chance, Stock
from training.unet import export

ROOT = Path(__file__).parents[2]
NO_STOCK = Stock([], [])
pytestmark = pytest.mark.slow


@pytest.fixture
def sequence(tmp_path):
    folder, places = tmp_path / "walk", range(0, 108, 9)
    write_folder(
        folder / "input", noisy([with_figure(backdrop(), x) for x in places]), "in{:06}.png"
    )
    truths = [with_figure(np.zeros((96, 128), np.uint8), x, colour=255) for x in places]
    write_folder(folder / "groundtruth", truths, "gt{:06}.png")
    (folder / "temporalROI.txt").write_text("3 10")
    return folder


def differences(examples, label):
    return np.concatenate(
        [cv2.absdiff(each.frame, each.expected).max(2)[each.labels == label] for each in examples]
    )


def test_recorded_labels_lie_on_their_own_frames_objects(sequence):
    examples = record(sequence)
    assert len(examples) == 2 * 8  # offline and live, within the range
    assert differences(examples[:8], OBJECT).min() > 20 > differences(examples[:8], SCENE).max()


def test_generated_labels_lie_on_the_objects():
    examples = [each for number in range(12) for each in generate(NO_STOCK, 0, number)]
    assert np.median(differences(examples, OBJECT)) > 5 * np.median(differences(examples, SCENE))


def test_the_loss_falls_and_opencv_runs_what_torch_learnt(tmp_path):
    torch.manual_seed(0)
    network, batch = Network(), Batches([], generate(NO_STOCK, 0, 1), 1, 0)[0]
    losses = list(fit(network, [batch] * 20))
    assert losses[-1] < 0.95 * losses[0]
    export(network, SHAPES, tmp_path / "weights.onnx")
    exported = cv2.dnn.readNetFromONNX(str(tmp_path / "weights.onnx"))
    inputs = batch.cells[:1, :, :32].contiguous(), batch.blocks[:1, :, :16].contiguous()
    for name, values in zip(INPUTS, inputs, strict=True):
        exported.setInput(values.numpy(), name)
    np.testing.assert_allclose(exported.forward(), network.eval()(*inputs).detach(), atol=1e-3)


def test_an_excerpts_labels_lie_on_its_own_frames_objects(sequence):
    footage = Footage.read(sequence)
    for seed in range(5):
        clip = footage.excerpt(Chance(seed), 6)
        brightness = clip.frames.max(axis=3)
        assert np.median(brightness[clip.labels == OBJECT]) < 80
        assert np.median(brightness[clip.labels == SCENE]) > 100


def test_generated_objects_change_more_than_their_scenes():
    clips = [occlusion_generator.generate(NO_STOCK, [], 0, number) for number in range(20)]
    objects, scenes = (
        np.concatenate([np.ptp(c.frames, axis=0)[c.labels[0] == label] for c in clips])
        for label in (OBJECT, SCENE)
    )
    assert objects.mean() > 1.5 * scenes.mean()


@pytest.mark.parametrize("package", ["training.segmenter", "training.occlusion"])
def test_one_seed_gives_the_same_weights_and_the_sequences_are_named(sequence, tmp_path, package):
    command = [sys.executable, "-m", package, sequence, "--clips=3", "--steps=3", "--output"]
    runs = [subprocess.Popen([*command, tmp_path / name], cwd=ROOT) for name in "ab"]
    assert [run.wait() for run in runs] == [0, 0]
    assert (tmp_path / "a/weights.onnx").read_bytes() == (tmp_path / "b/weights.onnx").read_bytes()
    assert (tmp_path / "a/trained_on.txt").read_text() == "walk\n"
