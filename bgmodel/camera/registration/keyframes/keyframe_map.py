"""Keep a map of keyframes that grows as a camera goes on.

A frame is registered to a keyframe and not to its predecessor, so errors do not add up while the
camera stays in known territory.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from bgmodel.camera.geometry import IDENTITY
from bgmodel.camera.geometry.homographies import between, is_identity, overlaps
from bgmodel.camera.registration.pairs.matching import CONVINCING_SHARE
from bgmodel.camera.registration.pairs.working_image import WorkingImage
from bgmodel.core.arrays import Homography

from .pose import Keyframe, LazyImage, Located, Pose
from .prediction import MotionPrediction
from .search import MATCHED_KEYFRAMES, NEAR_OVERLAP, search
from .static_points import OtherView, StaticPoints

MOST_KEYFRAMES = 200  # the least recently used gives way, so an endless stream needs bounded memory
MATCHED_PHOTOS = 16  # that are tried by their features in one search: all of a few
# tuned; frames lost in a row, after which features are matched only now and then
ALWAYS_MATCHED_LOSSES = 3
RETRY_INTERVAL = 8  # tuned; frames
REMEMBERED_FRAMES = 4  # tuned; frames that are remembered


class KeyframeMap:
    """The map locates a series of frames, and gains a keyframe wherever none is near enough."""

    def __init__(self, origin: WorkingImage, *, photos: bool = False, clean: bool = False) -> None:
        """Start a map at its origin.

        A `clean` origin holds no passer-by. A camera that leaves it must be seen to do so from the
        origin itself, or it is only something in front that moves.

        With `photos`, the frames are few and far apart, so each becomes a keyframe.
        """
        self._photos, self._clean = photos, clean
        self.origin = Pose(Keyframe(origin, IDENTITY), IDENTITY)
        self.keyframes = [self.origin.keyframe]  # the most recently used first
        self._searches = 0
        self.resume_after([Located.at(self.origin.keyframe)])

    def resume(self, pose: Pose, image: LazyImage) -> None:
        """Go on from the next frame, whose pose is known."""
        self.resume_after([*self._trail, Located(pose, image, self.lost + 1)])

    def resume_after(self, frames: Sequence[Located]) -> None:
        """Go on from the last of a series of frames."""
        self._trail: deque[Located] = deque(frames, REMEMBERED_FRAMES)
        self.lost = 0  # frames in a row

    def locate(self, image: WorkingImage, *, may_leap: bool = True) -> Pose | None:
        """Return the next frame's pose, or None if it cannot be found.

        Unless the camera `may_leap`, a fit beyond the prediction's gate is taken for one to a car,
        or to the next dash on a road.
        """
        last, prediction = self._trail[-1], self._prediction()
        may_bridge = not (self._clean and is_identity(last.pose.matrix))
        poses = search(
            image,
            self.keyframes,
            [last.pose.matrix],
            last,
            prediction=prediction,
            bridge=self._last_keyframe if may_bridge else None,
            to_match=self._to_match(),
        )
        pose = next((p for p in poses if may_leap or self._passes_gate(p, prediction)), None)
        if pose is None:
            self.lost += 1
            return None
        self._use(pose.keyframe)
        if not self._serves(pose):
            pose = Pose(self._keyframe(image, pose, list(self._trail)), IDENTITY, pose.fit)
            self._use(pose.keyframe)
        self.resume(pose, image)
        return pose

    def _prediction(self) -> MotionPrediction:
        """Predict the next step from the last few frames that were located."""
        steps: list[Homography] = [
            IDENTITY + (between(first.pose.matrix, second.pose.matrix) - IDENTITY) / second.frames
            for first, second in pairwise(() if self._photos else self._trail)
        ]
        return MotionPrediction(steps, self.lost, self.origin.keyframe.image.size)

    def _passes_gate(self, pose: Pose, prediction: MotionPrediction) -> bool:
        """Return whether a pose is near the prediction.

        A camera at rest may also jump, if the fit is strong.
        """
        step = between(self._trail[-1].pose.matrix, pose.matrix)
        is_off = prediction.is_at_rest and pose.inlier_share >= CONVINCING_SHARE
        return prediction.allows(step) or is_off

    def _to_match(self) -> Iterator[Keyframe]:
        """Yield the keyframes that are worth matching now: the latest, and others in turn."""
        if self._photos or self.lost < ALWAYS_MATCHED_LOSSES or self.lost % RETRY_INTERVAL == 0:
            latest, *others = self.keyframes
            count = MATCHED_PHOTOS if self._photos else MATCHED_KEYFRAMES
            start = self._searches * (count - 1) % max(1, len(others))
            self._searches += 1
            yield from [latest, *others[start:], *others[:start]][:count]

    def _last_keyframe(self) -> Keyframe:
        """Return the previous frame as a keyframe. It may be one already."""
        *earlier, last = self._trail
        if np.array_equal(last.image.picture, last.pose.keyframe.image.picture):
            return last.pose.keyframe
        last.as_keyframe = last.as_keyframe or self._keyframe(last.image, last.pose, earlier)
        return last.as_keyframe

    def _keyframe(self, image: WorkingImage, pose: Pose, earlier: list[Located]) -> Keyframe:
        """Make a keyframe.

        That of a video keeps only the corners that its parent or earlier frames confirm.
        """

        def views(frames: list[Located]) -> list[OtherView]:
            return [(each.image, between(pose.matrix, each.pose.matrix)) for each in frames]

        if not self._photos:
            distant = views([Located.at(pose.keyframe), *earlier[:1]])
            image = StaticPoints(image, distant, near=views(earlier[-1:]))
        return Keyframe(image, pose.matrix, pose.keyframe, pose.fit)

    def _serves(self, pose: Pose) -> bool:
        """Return whether the frame's keyframe is near enough that the frame need not become one."""
        if is_identity(pose.motion):
            return True
        overlap = float(overlaps(pose.motion, IDENTITY, pose.keyframe.image.size))
        return overlap >= NEAR_OVERLAP and not self._photos

    def _use(self, keyframe: Keyframe) -> None:
        """Mark a keyframe as the most recently used, and drop the oldest if there are too many."""
        self.keyframes = [keyframe, *(other for other in self.keyframes if other is not keyframe)]
        if len(self.keyframes) > MOST_KEYFRAMES:
            self.keyframes.pop().parent = None
