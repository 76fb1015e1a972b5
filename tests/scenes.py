"""Generated footage whose true background is known."""

import cv2
import numpy as np
import pytest


def backdrop(height=96, width=128, seed=0):
    """Smooth colours with fine texture, from 60 to 190."""
    random = np.random.default_rng(seed)
    layers = [
        cv2.resize(
            random.uniform(-amount, amount, (height // cell + 2, width // cell + 2, channels)),
            (width, height),
        ).reshape(height, width, channels)
        for cell, amount, channels in ((24, 40, 3), (3, 25, 1))
    ]
    return (125 + sum(layers)).round().astype(np.uint8)


def noisy(frames, deviation=1.5, seed=0):
    frames = np.asarray(frames, np.float32)
    noise = np.random.default_rng(seed).standard_normal(frames.shape, np.float32) * deviation
    return (frames + noise).round().clip(0, 255).astype(np.uint8)


def with_figure(scene, x, y=25, size=(50, 18), colour=(20, 25, 70)):
    frame = scene.copy()
    frame[y : y + size[0], max(x, 0) : max(x + size[1], 0)] = colour
    return frame


def crossing(scene, count=24):
    """Someone walks through without stopping."""
    places = np.linspace(-18, scene.shape[1], count).astype(int)
    return noisy([with_figure(scene, x, scene.shape[0] // 4) for x in places])


def lingering(scene, count=60, share=0.7, **figure):
    """Someone stands perfectly still for `share` of the clip, then leaves."""
    places = [40 + 8 * max(0, number - int(share * count)) for number in range(count)]
    return noisy([with_figure(scene, x, **figure) for x in places])


def leaves(scene, seed):
    """The scene almost hidden by dark blobs that differ for every seed."""
    random = np.random.default_rng(seed)
    cover = cv2.resize(random.uniform(0, 90, (7, 9, 3)), scene.shape[1::-1])
    hidden = cv2.resize(random.uniform(size=(5, 6)), scene.shape[1::-1]) > 0.2
    return np.where(hidden[..., None], cover, scene).astype(np.uint8)


def swarm(count, radius=3, ground=200, colour=30, seed=0):
    """80 grey frames of dots that go their own ways over a plain ground, and where they are."""
    random = np.random.default_rng(seed)
    places, angles = random.uniform(0, 160, (count, 2)), random.uniform(0, 2 * np.pi, count)
    truth = np.zeros((80, 120, 160), np.uint8)
    for mask in truth:
        places = (places + 2.5 * np.c_[np.cos(angles), np.sin(angles)]) % (160, 120)
        for place in places.astype(int).tolist():
            cv2.circle(mask, place, radius, 1, cv2.FILLED)
    return noisy(np.where(truth, colour, ground), 2), truth > 0


def error(image, truth):
    return np.abs(image.astype(float) - truth)


def wrong_pixels(image, truth, levels=15):
    return int((np.atleast_3d(error(image, truth)).max(axis=2) > levels).sum())


WALL = backdrop() // 8 + 170
WALL[4::8, :28] = WALL[:, 3:28:8] = 120  # a trellis shows that the camera is fixed


def fidgeting(scene=WALL, count=40, left=56):
    """Return frames in which someone shifts and leans on the spot, and where they always are."""
    body = np.zeros((*scene.shape[:2], 4), np.float32)
    cv2.ellipse(body, (left, 50), (12, 22), 0, 0, 360, (150, 30, 40, 1), cv2.FILLED)
    cv2.circle(body, (left, 22), 7, (90, 60, 40, 1), cv2.FILLED)
    for leg in (left - 8, left + 2):
        body[66:88, leg : leg + 7] = 20, 25, 70, 1
    turns = (cv2.getRotationMatrix2D((left, 88), 4 * np.sin(n / 5), 1) for n in range(count))
    moves = (turn + np.array([[0, 0, 4 * n / count], [0, 0, 0]]) for n, turn in enumerate(turns))
    poses = np.stack([cv2.warpAffine(body, move, scene.shape[1::-1]) for move in moves])
    return noisy(scene * (1 - poses[..., 3:]) + poses[..., :3]), poses[..., 3].min(axis=0) > 0.5


in_every_depth = pytest.mark.parametrize(
    "convert",
    [
        lambda frames: frames[..., 1],
        lambda frames: frames * np.uint16(257),
        lambda frames: frames[..., 1] * np.uint16(4) + 7000,
        lambda frames: frames / 255,
    ],
    ids=["grey", "16-bit", "thermal", "float"],
)
