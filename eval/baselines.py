"""The scripts that `speed.py` times: python eval/baselines.py NAME VIDEO OUTPUT

Each imports only what it needs, because its whole process is timed.
"""

import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import av


def frames(video: str) -> Iterator["av.VideoFrame"]:
    import av

    with av.open(video) as container:
        container.streams.video[0].thread_type = "AUTO"
        yield from container.decode(video=0)


def decode(video: str, output: str) -> None:
    for _ in frames(video):
        pass


def median(video: str, output: str) -> None:
    import cv2
    import numpy as np

    stack = np.stack([frame.to_ndarray(format="bgr24") for frame in frames(video)])
    cv2.imwrite(output, np.median(stack, axis=0).astype(np.uint8))


def mog2(video: str, output: str) -> None:
    """Writes the background if `output` is a PNG file, and else every mask into that folder."""
    import cv2

    subtractor, masks = cv2.createBackgroundSubtractorMOG2(), not output.endswith(".png")
    if masks:
        Path(output).mkdir(exist_ok=True)
    for number, frame in enumerate(frames(video)):
        mask = subtractor.apply(frame.to_ndarray(format="bgr24"))
        if masks:
            cv2.imwrite(f"{output}/{number:07}.png", mask)
    if not masks:
        cv2.imwrite(output, subtractor.getBackgroundImage())


def mog2_loop(video: str, output: str) -> None:
    import cv2

    subtractor = cv2.createBackgroundSubtractorMOG2()
    for frame in frames(video):
        subtractor.apply(frame.to_ndarray(format="bgr24"))


def subtractor_loop(video: str, output: str) -> None:
    import bgmodel

    subtractor = bgmodel.Subtractor()
    for frame in frames(video):
        subtractor.apply(frame.to_ndarray(format="rgb24"))


def subtract_loop(video: str, output: str) -> None:
    import bgmodel

    for _ in bgmodel.subtract(video):
        pass


def qr(video: str, output: str) -> None:
    """The global method the plain way: standardise, QR, SVD of the small matrix, project."""
    import cv2
    import numpy as np

    stack = np.stack([frame.to_ndarray(format="bgr24") for frame in frames(video)])
    data = stack.reshape(len(stack), -1).astype(float)
    mean, deviation = data.mean(axis=0), data.std(axis=0)
    deviation[deviation == 0] = 1
    data = (data - mean) / deviation
    q, r = np.linalg.qr(data.T)
    gram = r.T @ r / data.shape[1]
    similarity = np.exp(2 * gram - gram.diagonal() - gram.diagonal()[:, None])
    basis = q @ np.linalg.svd(r @ similarity @ r.T)[0][:, :5]
    background = np.median(data @ basis @ basis.T, axis=0) * deviation + mean
    cv2.imwrite(output, background.clip(0, 255).astype(np.uint8).reshape(stack.shape[1:]))


def photos_median(folder: str, output: str) -> None:
    import cv2
    import numpy as np

    stack = np.stack([cv2.imread(str(path)) for path in sorted(Path(folder).iterdir())])
    cv2.imwrite(output, np.median(stack, axis=0).astype(np.uint8))


def stack_median(stack: str, output: str) -> None:
    import numpy as np
    import tifffile

    tifffile.imwrite(output, np.median(tifffile.imread(stack), axis=0).astype(np.uint16))


def stitcher(video: str, output: str) -> None:
    """OpenCV's panorama of every tenth frame, which keeps the passers-by."""
    import cv2

    chosen = [each.to_ndarray(format="bgr24") for each in islice(frames(video), 0, None, 10)]
    status, panorama = cv2.Stitcher.create().stitch(chosen)
    if status == cv2.Stitcher_OK:
        cv2.imwrite(output, panorama)


def transcode(video: str, output: str) -> None:
    import av

    with av.open(output, "w") as container:
        stream = container.add_stream("libx264", 25, options={"preset": "veryfast", "crf": "18"})
        for frame in frames(video):
            if not stream.codec_context.is_open:
                stream.width, stream.height = frame.width, frame.height
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def svd_of_faces(folder: str, output: str) -> None:
    """Project each photo on the five leading singular vectors of all."""
    import cv2
    import numpy as np

    stack = np.stack([cv2.imread(str(path), 0) for path in sorted(Path(folder).iterdir())])
    left, values, right = np.linalg.svd(stack.reshape(len(stack), -1), full_matrices=False)
    projections = ((left[:, :5] * values[:5]) @ right[:5]).reshape(stack.shape)
    for number, projection in enumerate(projections.clip(0, 255).astype(np.uint8)):
        cv2.imwrite(f"{number}.png", projection)


def mog2_of_each(folder: str, output: str) -> None:
    for video in sorted(Path(folder).glob("*.mp4")):
        mog2(str(video), f"{video.stem}.png")


def mog2_scored(dataset: str, output: str) -> None:
    """Print the mean absolute error of MOG2's background for each sequence."""
    import cv2

    for truth in sorted(Path(dataset).glob("*/GT/*.png")):
        subtractor = cv2.createBackgroundSubtractorMOG2()
        for path in sorted((truth.parents[1] / "input").iterdir()):
            subtractor.apply(cv2.imread(str(path)))
        print(cv2.absdiff(subtractor.getBackgroundImage(), cv2.imread(str(truth))).mean())


def estimate_in_python(footage: str, output: str) -> None:
    import bgmodel

    bgmodel.estimate(footage)


def shadows_in_python(folder: str, output: str) -> None:
    import bgmodel

    bgmodel.remove_shadows(folder)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
