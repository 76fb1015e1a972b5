"""Find the view that any frame of an input has of the canvas."""

from typing import Self

import numpy as np

from bgmodel.camera.geometry import IDENTITY, View
from bgmodel.camera.geometry.homographies import is_identity
from bgmodel.camera.registration import Locator
from bgmodel.core.arrays import Picture
from bgmodel.core.frames import Frame, Layout

from .canvas import Canvas

# tuned; times a frame's side, up to which a canvas is that of a camera that only shakes
SHAKE_CANVAS_RATIO = 1.5


class Camera:
    """A camera locates frames on the canvas. It may be asked in any order, on any thread."""

    def __init__(self, canvas: Canvas, locator: Locator) -> None:
        self.frame_size, self.scene_size = canvas.frame_size, canvas.size
        self._canvas, self._locator, self._reference = canvas, locator, canvas.view(IDENTITY)

    @classmethod
    def facing(cls, scene: Frame) -> Self:
        """Return a camera for frames that look at this picture of the scene, or near to it."""
        return cls(Canvas.of_frame(scene.layout.stored_size), Locator.facing(scene))

    def learn(self, picture: Picture, layout: Layout) -> None:
        """Take the finished picture on the canvas, in which shaken frames are quickly found."""
        canvas = self._canvas
        if (
            np.divide(canvas.size, canvas.frame_size).max() < SHAKE_CANVAS_RATIO
            and not canvas.distortion
        ):
            scene = Frame(layout.planes(picture), layout, 0)
            self._locator.learn(scene, canvas.own_pose, canvas.frame_size)

    def locate(self, frame: Frame) -> View | None:
        """Return a frame's view.

        The result is None if the frame cannot be registered and the camera is not at rest then.
        """
        if (pose := self._locator.locate(frame)) is None:
            return None
        return self._reference if is_identity(pose) else self._canvas.view(pose)
