"""A camera that moves over a generated scene."""

import cv2
import numpy as np
from scenes import backdrop

WIDE = backdrop(160, 400)


def pan(count=30, step=8):
    """Frames of 160×120 that slide over WIDE by whole pixels."""
    return np.stack([WIDE[20:140, step * n : step * n + 160] for n in range(count)])


def aim(x, y, size, roll=0.0, zoom=1.0, tilt=0.0):
    """The map from the scene to a frame of `size` whose centre looks at (x, y)."""
    turn = np.vstack([cv2.getRotationMatrix2D((0, 0), roll, zoom), [tilt, 0, 1]])
    to_centre = np.array([[1, 0, size[0] / 2], [0, 1, size[1] / 2], [0, 0, 1]])
    return to_centre @ turn @ np.array([[1, 0, -x], [0, 1, -y], [0, 0, 1]])


def film(picture, pose, size):
    return cv2.warpPerspective(
        picture, pose, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
    )


def scene_behind(result, scene):
    """The scene in the position of a result, found by features."""
    sift = cv2.SIFT.create(600)
    (points, first), (others, second) = (sift.detectAndCompute(p, None) for p in (scene, result))
    pairs = cv2.BFMatcher(crossCheck=True).match(first, second)
    before = np.float32([points[pair.queryIdx].pt for pair in pairs])
    after = np.float32([others[pair.trainIdx].pt for pair in pairs])
    return film(scene, cv2.findHomography(before, after, cv2.RANSAC, 1)[0], result.shape[1::-1])


def corner_error(found, true, size):
    corners = np.float64([[[0, 0], [size[0], 0], size, [0, size[1]]]])
    one, other = (cv2.perspectiveTransform(corners, np.array(m)) for m in (found, true))
    return np.abs(one - other).max()


def turned(pan, size, centre, focal, zoom=1.0):
    """The map from a flat scene to a frame that is turned by `pan` degrees from its `centre`."""

    def lens(x, y, length):
        return np.array([[length, 0, x], [0, length, y], [0, 0, 1]])

    rotation, _ = cv2.Rodrigues(np.radians([0.0, -pan, 0]))
    own = lens((size[0] - 1) / 2, (size[1] - 1) / 2, zoom * focal)
    return own @ rotation @ np.linalg.inv(lens(*centre, focal))
