"""Show each stage's decision as some pictures, and as figures for JSON."""

from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from bgmodel.background.local.montage import Montage
from bgmodel.background.local.views import Views
from bgmodel.background.result import Background
from bgmodel.camera.geometry.homographies import displacement
from bgmodel.camera.mosaic import Mosaic
from bgmodel.camera.registration import Registration
from bgmodel.camera.shots import shots_of
from bgmodel.core.arrays import Array, Thumbnail
from bgmodel.core.frames import Display
from bgmodel.io.sampling import Clip, spread
from bgmodel.removal import Repair

from .camera_path import inliers_tile, motions_from_reference, path_picture
from .drawing import GREEN, RED, colour_of, displayed, sheet, tile, tint

PICTURES = ("frames", "shots", "path", "inliers", "coverage", "views", "montage", "fill", "doubts")
SMALL_SIDE, MEDIUM_SIDE, LARGE_SIDE = 156, 392, 792  # pixels on a tile's long side
DRAWN_FRAMES, DRAWN_SHOTS, DRAWN_FITS = 100, 20, 8  # at most, that are drawn

Shown = tuple[dict[str, Array], dict[str, Any]]


class StagePictures:
    """This draws the decisions. The clip must come first, since the others refer to its frames."""

    def __init__(self, label: Callable[[int], str]) -> None:
        self._label = label

    def show(self, decision: object) -> Shown:
        """Return a decision's pictures and figures, each by its name."""
        match decision:
            case Clip():
                return self._frames(decision)
            case Registration():
                return self._registration(decision)
            case Mosaic():
                return self._mosaic(decision)
            case Views():
                return self._views(decision)
            case Montage():
                return self._montage(decision)
            case Repair():
                return _fill(decision)
            case Background():
                return _result(decision)
        raise TypeError(f"no stage reports a {type(decision).__name__}")

    def _frames(self, clip: Clip) -> Shown:
        self._clip, self._display = clip, Display.of(clip.frame(len(clip) // 2).picture())
        indices = [sample.index for sample in clip.samples]
        in_order, shots = np.argsort(indices).tolist(), shots_of(clip)
        frames = [
            self._tile(n, SMALL_SIDE, f"frame {indices[n]}") for n in spread(in_order, DRAWN_FRAMES)
        ]
        ends = [
            self._tile(n, MEDIUM_SIDE, f"shot {number}, {end} frame: {indices[n]}")
            for number, shot in enumerate(shots[:DRAWN_SHOTS], start=1)
            for end, n in (("first", shot[0]), ("last", shot[-1]))
        ]
        kept = [{"index": index, "name": self._label(index)} for index in sorted(indices)]
        return {"frames": sheet(frames), "shots": sheet(ends)}, {
            "frames": {"read": clip.frames_read, "kind": clip.kind, "kept": kept},
            "shots": [sorted(indices[number] for number in shot) for shot in shots],
        }

    def _registration(self, registration: Registration) -> Shown:
        clip, layout, fits = self._clip, self._clip.layout, registration.fits
        motions = motions_from_reference(registration, layout)
        frames: dict[int, dict[str, Any]] = {
            index: {"from_usual": motion.tolist(), "pixels": displacement(motion, layout.size)}
            for index, motion in motions.items()
        }
        frames |= {index: {"left_out": why} for index, why in registration.left_out.items()}
        for index, fit in fits.items():
            frames[index] |= {"corners": fit.in_view, "inliers": int(fit.inliers.sum())}

        pictures = {"path": path_picture(motions, layout.size)}
        if fits:
            numbers = {sample.index: number for number, sample in enumerate(clip.samples)}
            weakest_first = sorted(fits, key=lambda index: fits[index].share)
            caption = "frame {}: {inliers} inliers of {corners} corners".format
            pictures["inliers"] = sheet(
                [
                    inliers_tile(
                        self._picture(numbers[n]),
                        fits[n],
                        layout,
                        caption(n, **frames[n]),
                        MEDIUM_SIDE,
                    )
                    for n in spread(weakest_first, DRAWN_FITS)
                ]
            )
        figures = {
            "motion": registration.motion,
            "distortion": registration.distortion,
            "frames": [{"index": index, **frames[index]} for index in sorted(frames)],
        }
        return pictures, {"registration": figures}

    def _mosaic(self, mosaic: Mosaic) -> Shown:
        clip, exposures = mosaic.clip, mosaic.exposures
        frames = [
            {
                "index": sample.index,
                "sharpness": sample.sharpness,
                "log_gains": exposures and exposures.log_gains[sample.index].tolist(),
            }
            for sample in sorted(clip.samples, key=lambda sample: sample.index)
        ]
        width, height = clip.layout.size
        figures = {
            "extent": mosaic.canvas.extent,
            "width": width,
            "height": height,
            "frames": frames,
        }
        if clip.coverage is None:
            return {}, {"mosaic": figures}
        counts = np.count_nonzero(clip.coverage, axis=0)
        shown = self._upright((counts * 255 // max(1, counts.max()))[None])
        caption = f"Frames that saw each place: white is {counts.max()}"
        return {"coverage": tile(shown, LARGE_SIDE, caption)}, {"mosaic": figures}

    def _views(self, views: Views) -> Shown:
        names = [self._name(origin) for origin in views.origins]
        tiles = [
            tile(self._upright(levels), MEDIUM_SIDE, f"view {number}: {name}", colour_of(number))
            for number, (levels, name) in enumerate(zip(views.levels, names, strict=True))
        ]
        return {"views": sheet(tiles)}, {"views": names}

    def _montage(self, montage: Montage) -> Shown:
        counts = np.bincount(montage.labels.ravel())
        colours = np.array([colour_of(number) for number in range(len(counts))])
        labels = self._upright(colours[montage.labels].transpose(2, 0, 1))
        tiles = [
            tile(self._upright(montage.levels), LARGE_SIDE, "The montage"),
            tile(labels, LARGE_SIDE, "The view that each cell takes, in the colour of its caption"),
        ]
        shares = {str(view): count / counts.sum() for view, count in enumerate(counts) if count}
        return {"montage": sheet(tiles)}, {"montage": {"shares": shares}}

    def _name(self, origin: int | str) -> str:
        return origin if isinstance(origin, str) else f"frame {origin}"

    def _picture(self, number: int) -> Array:
        return displayed(self._display.apply(self._clip.frame(number).picture()))

    def _tile(self, number: int, side: int, caption: str) -> Array:
        return tile(self._picture(number), side, caption)

    def _upright(self, levels: Thumbnail) -> Array:
        picture = levels.astype(np.uint8).transpose(1, 2, 0)
        upright = self._clip.layout.orientation.upright(picture)
        return displayed(upright[..., 0] if len(levels) == 1 else upright)


def _fill(repair: Repair) -> Shown:
    shown, filled = displayed(repair.picture), repair.replaced & ~repair.repaired
    tint(shown, repair.repaired, GREEN)
    tint(shown, filled, RED)
    picture = tile(shown, 2 * LARGE_SIDE, "Green: taken from frames. Red: shown by no frame.")
    return {"fill": picture}, {"fill": {"taken": repair.repaired.mean(), "filled": filled.mean()}}


def _result(background: Background) -> Shown:
    shown = displayed(background.image)
    thickness = 1 + max(shown.shape) // LARGE_SIDE
    for doubt in background.doubts:
        cv2.rectangle(shown, (doubt.left, doubt.top, doubt.width, doubt.height), RED, thickness)
    reasons = ", ".join(dict.fromkeys(doubt.reason for doubt in background.doubts))
    tiles = [tile(shown, LARGE_SIDE, f"The result. Doubts: {reasons or 'none'}")]
    if background.confidence is not None:
        tiles.append(tile(displayed(background.confidence), LARGE_SIDE, "The confidence"))
    summary = background.summary()
    return {"doubts": sheet(tiles)}, {"doubts": summary["doubts"], "result": summary}
