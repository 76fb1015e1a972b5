"""Render the samples in this folder: python sample_data/render.py

The textures are photos that scikit-image ships; see README.md here for their credit.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import numpy as np
from av.video.reformatter import Colorspace
from skimage import data

from bgmodel.core.arrays import Array, cast
from bgmodel.io.outputs import encode_png
from bgmodel.io.sources.pixels import EXACT_SCALING

HERE = Path(__file__).parent
NOISE = 3  # levels of sensor noise
Colour = tuple[int, int, int]


@dataclass(frozen=True)
class Walker:
    """Lengths are shares of the picture, and times are shares of the clip."""

    route: tuple[tuple[float, float], ...]  # (time, distance from the left)
    ground: float
    height: float
    shirt: Colour
    trousers: Colour


WALKERS = (  # from the back to the front; the one in red lingers for 70% of the clip
    Walker(((0, 1.1), (0.55, -0.1)), 0.80, 0.36, (235, 225, 200), (50, 60, 100)),
    Walker(((0.4, -0.1), (1, 1.1)), 0.83, 0.40, (60, 150, 110), (60, 50, 45)),
    Walker(
        ((0, 0.1), (0.08, 0.32), (0.78, 0.32), (0.92, -0.1)), 0.9, 0.5, (200, 45, 40), (35, 35, 45)
    ),
    Walker(((0.15, -0.1), (0.7, 1.1)), 0.97, 0.56, (240, 190, 50), (70, 80, 120)),
)


def backdrop(width: int, height: int) -> Array:
    """A launch pad, seen from a gravel path behind a strip of grass."""

    def band(photo: Array, rows: int, tint: tuple[float, float, float]) -> Array:
        tiled = np.hstack([photo, photo[:, ::-1], photo])
        return cv2.resize(tiled, (width, rows), interpolation=cv2.INTER_AREA)[..., None] * tint

    sky, lawn = round(0.68 * height), round(0.08 * height)
    pad = cv2.resize(data.rocket()[150:], (width, sky), interpolation=cv2.INTER_AREA)
    grass = band(data.grass(), lawn, (0.55, 0.85, 0.4))
    path = band(data.gravel(), height - sky - lawn, (0.7, 0.66, 0.6)) + 70
    return cast(np.vstack([255 * (pad / 255) ** 0.6, grass, path]), np.uint8)


def draw(picture: Array, walker: Walker, time: float) -> None:
    height, width = picture.shape[:2]
    times, places = zip(*walker.route, strict=True)
    place = float(np.interp(time, times, places))
    walking = abs(np.interp(time + 0.005, times, places) - place) > 1e-4
    stride = 0.15 * np.sin(45 * place) if walking else 0.04
    sway = 0 if walking else 0.008 * np.sin(25 * time)
    size = walker.height * height

    def at(right: float, up: float) -> tuple[int, int]:
        x, y = place * width + (right + sway * up) * size, walker.ground * height - up * size
        return round(16 * x), round(16 * y)  # OpenCV draws in sixteenths of a pixel

    def limb(start: tuple[int, int], end: tuple[int, int], colour: Colour, girth: float) -> None:
        cv2.line(picture, start, end, colour, max(1, round(girth * size)), cv2.LINE_AA, 4)

    limb(at(0, 0.5), at(-stride, 0.04), walker.trousers, 0.08)
    limb(at(0, 0.5), at(stride, 0.04), walker.trousers, 0.08)
    limb(at(0, 0.74), at(0, 0.53), walker.shirt, 0.18)
    sleeve = (walker.shirt[0] * 3 // 4, walker.shirt[1] * 3 // 4, walker.shirt[2] * 3 // 4)
    limb(at(0, 0.76), at(-0.9 * stride, 0.47), sleeve, 0.055)
    limb(at(0, 0.93), at(0, 0.93), (60, 40, 30), 0.13)
    limb(at(0.005, 0.905), at(0.005, 0.9), (215, 165, 130), 0.11)


def footage(scene: Array, count: int) -> Iterator[Array]:
    cv2.setRNGSeed(0)
    noise = np.empty((scene.shape[0], scene.shape[1] * 3), np.int16)
    for number in range(count):
        picture = scene.copy()
        for walker in WALKERS:
            draw(picture, walker, number / count)
        cv2.randn(noise, 0, NOISE)
        yield cv2.add(picture, noise.reshape(picture.shape), dtype=cv2.CV_8U)


def panning(count: int, size: tuple[int, int]) -> Iterator[Array]:
    """A handheld camera that looks left and right over a wider view, and changes its exposure."""
    width, height = 900, 320
    for number, picture in enumerate(footage(backdrop(width, height), count)):
        phase = 2 * np.pi * number / count
        sway = np.sin(3 * phase)
        centre = np.array([width / 2 + 265 * sway, height / 2 + 6 * np.sin(7 * phase)])
        view = cv2.getRotationMatrix2D(tuple(centre), 1.5 * np.sin(4 * phase), 1)
        view[:, 2] += np.array(size) / 2 - centre
        frame = cv2.warpAffine(picture, view, size, flags=cv2.INTER_CUBIC)
        yield cv2.convertScaleAbs(frame, alpha=0.9 + 0.1 * sway)


def write_h264(path: Path, pictures: Iterable[Array], size: tuple[int, int], **x264: str) -> None:
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", rate=25, options=x264)
        stream.width, stream.height = size
        stream.thread_type = "FRAME"
        stream.codec_context.colorspace = 1  # BT.709
        for picture in pictures:
            frame = av.VideoFrame.from_ndarray(picture, format="rgb24").reformat(
                format="yuv420p", dst_colorspace=Colorspace.ITU709, interpolation=EXACT_SCALING
            )
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def faces(width: int = 96, height: int = 112) -> Iterator[Array]:
    """A modelled face under a lamp in twelve places, with cast shadows."""
    y, x = np.mgrid[-1 : 1 : height * 1j, -1 : 1 : width * 1j]

    def bump(across: float, down: float, wide: float, tall: float) -> Array:
        return np.exp(-(((np.abs(x) - across) / wide) ** 2) - ((y - down) / tall) ** 2)

    nose, sockets = bump(0, 0.12, 0.14, 0.24), bump(0.38, -0.25, 0.22, 0.15)
    depth = width / 2 * (np.sqrt(2.2 - x**2 - 0.6 * y**2) + 0.22 * nose - 0.1 * sockets)
    features = (
        bump(0.38, -0.24, 0.1, 0.06) + bump(0.38, -0.47, 0.2, 0.035) + bump(0, 0.58, 0.3, 0.04)
    )
    random = np.random.default_rng(0)
    skin = (1 - 0.8 * features.clip(0, 1)) * random.normal(1, 0.02, x.shape)
    slope_y, slope_x = np.gradient(depth)
    for right, down in ((r, d) for d in (-0.9, 0, 0.7) for r in (-2, -0.6, 0.6, 2)):
        shading = (1 - right * slope_x - down * slope_y) / np.sqrt(
            (1 + slope_x**2 + slope_y**2) * (1 + right**2 + down**2)
        )
        for rise in np.arange(0.5, 30, 0.5):  # follow the ray to the lamp
            shift = np.array([[1, 0, -right * rise], [0, 1, -down * rise]])
            shading[cv2.warpAffine(depth, shift, (width, height)) > depth + rise] = 0
        light = cv2.GaussianBlur(shading.clip(0), (0, 0), 0.8) + 0.04
        yield cast(215 * skin * light + random.normal(0, 1, x.shape), np.uint8)


def main() -> None:
    scene = backdrop(480, 270)
    (HERE / "visitors_truth.png").write_bytes(encode_png(scene))
    write_h264(HERE / "visitors.mp4", footage(scene, 200), (480, 270), crf="19")
    write_h264(HERE / "pan.mp4", panning(200, (352, 288)), (352, 288), crf="26")
    (HERE / "faces").mkdir(exist_ok=True)
    for number, face in enumerate(faces(), start=1):
        (HERE / "faces" / f"lamp{number:02}.png").write_bytes(encode_png(face))


if __name__ == "__main__":
    main()
