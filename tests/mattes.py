"""Generated objects whose true alpha is known: blurred, streaked by motion, or with strands."""

import cv2
import numpy as np
from scenes import noisy

KINDS = ("blurred", "moving", "strands")
SIDE, FINER = 96, 4


def sprite(kind, random, shift=0.0):
    """(SIDE, SIDE) alpha of a body with limbs. The same seed gives the same shape at any shift."""
    drawn, centre = np.zeros((FINER * SIDE,) * 2, np.uint8), FINER * SIDE / 2
    for size in ((24, 46), (10, 58), (14, 30)):
        place = centre + random.uniform(-14, 14, 2) + (FINER * shift, 0)
        cv2.ellipse(
            drawn, (place, np.multiply(size, float(FINER)), random.uniform(0, 180)), 255, -1
        )
    for angle in random.uniform(0, 2 * np.pi, 22 * (kind == "strands")):
        reach = FINER * np.linspace(0, random.uniform(26, 38), 8)
        turned = angle + random.uniform(-0.4, 0.4) * np.linspace(0, 1, 8)
        points = centre + np.c_[np.cos(turned), np.sin(turned)] * reach[:, None]
        points[:, 0] += FINER * shift
        cv2.polylines(drawn, [np.int32(points)], False, 255, int(random.integers(2, 6)))
    alpha = cv2.resize(drawn / np.float32(255), (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    if kind == "moving":
        return cv2.blur(alpha, (int(random.integers(7, 14)), 1))
    return cv2.GaussianBlur(alpha, (0, 0), random.uniform(1.2, 2.5)) if kind == "blurred" else alpha


def film(scene, kind, seed, shifts=(0,), noise=1.5):
    """Frames with the object at the scene's centre, and for each its alpha and its own colours."""
    random = np.random.default_rng([seed, 1])
    colour = random.uniform(0, 60, 3) + random.choice([0, 190], 3, p=[0.6, 0.4])
    texture = cv2.resize(
        random.normal(0, 9, (12, 12, 1)) + random.normal(0, 4, (12, 12, 3)), (SIDE,) * 2
    )
    top, left = (np.array(scene.shape[:2]) - SIDE) // 2
    alphas, colours = np.zeros((len(shifts), *scene.shape[:2])), np.zeros(scene.shape)
    colours[top : top + SIDE, left : left + SIDE] = (colour + texture).clip(0, 255)
    for alpha, shift in zip(alphas, shifts, strict=True):
        alpha[top : top + SIDE, left : left + SIDE] = sprite(
            kind, np.random.default_rng(seed), shift
        )
    frames = alphas[..., None] * colours + (1 - alphas[..., None]) * scene
    return noisy(frames, noise, seed), alphas, colours


def edges(alpha):
    """Within two pixels of where the object is neither clear nor solid."""
    return cv2.dilate(np.uint8((alpha > 0.02) & (alpha < 0.98)), np.ones((5, 5))) > 0
