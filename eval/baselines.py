"""The scripts that `speed.py` times: python eval/baselines.py NAME VIDEO OUTPUT

Each imports only what it needs, because its whole process is timed.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import av


def frames(video: str) -> Iterator[av.VideoFrame]:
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


if __name__ == "__main__":
    scripts = decode, median, mog2, mog2_loop, subtractor_loop, subtract_loop, qr
    {script.__name__: script for script in scripts}[sys.argv[1]](*sys.argv[2:])
