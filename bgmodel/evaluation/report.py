"""An evaluation as JSON, CSV and one self-contained page."""

import base64
import csv
import io
import json
from contextlib import closing, suppress
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import cv2
import jinja2
import numpy as np

from ..arrays import Array, to_8bit, to_grey
from ..batch.records import FORMAT_VERSION
from ..errors import BgmodelError
from ..monitor import Monitor
from ..outputs import encode_jpeg, write_files
from ..settings import Span
from ..sources import open_source
from ..text import printable
from .layouts import Video
from .metrics import METRICS, Scores, as_scored, formatted
from .results import Entry, Evaluation

PICTURE_WIDTH = 400  # pixels, on the page
FULL_ERROR = 60  # grey levels at which the error map is brightest


def write_report(evaluation: Evaluation, folder: Path) -> None:
    write_files(
        {
            folder / "scores.json": json.dumps(as_json(evaluation), indent=1).encode(),
            folder / "scores.csv": as_csv(evaluation).encode(),
            folder / "report.html": as_html(evaluation).encode(),
        }
    )


def as_json(evaluation: Evaluation) -> dict[str, Any]:
    def plain(scores: Scores | None) -> dict[str, float] | None:
        return None if scores is None else asdict(scores)

    def video(entry: Entry) -> dict[str, Any]:
        return {
            "category": entry.video.category,
            "video": entry.video.name,
            "status": entry.status,
            "skipped": entry.skipped,
            "aligned": entry.aligned,
            "result": entry.image and str(entry.image),
            "truth": entry.truth and str(entry.truth),
            "scores": plain(entry.scores),
            "error": entry.error,
        }

    return {
        "format_version": FORMAT_VERSION,
        "dataset": str(evaluation.dataset),
        "settings": [
            {
                "name": setting.name,
                "overall": plain(setting.overall),
                "categories": {name: plain(mean) for name, mean in setting.categories.items()},
                "videos": [video(entry) for entry in setting.entries],
            }
            for setting in evaluation.settings
        ],
        "failures": evaluation.failures,
        "warnings": evaluation.warnings,
    }


def as_csv(evaluation: Evaluation) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["setting", "level", "category", "video", *METRICS, "note"])
    for setting in evaluation.settings:
        for line in setting.lines():
            names = map(_as_text, (setting.name, line.level, line.category, line.video))
            numbers = astuple(line.scores) if line.scores else [""] * len(METRICS)
            writer.writerow([*names, *numbers, line.note])
    return text.getvalue()


def _as_text(name: str) -> str:
    """A spreadsheet would take some first characters for the start of a formula."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def as_html(evaluation: Evaluation) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    videos = [
        {
            "label": entries[0].video.label,
            "frame": _embedded(_middle_frame(entries[0].video)),
            "rows": [
                {"setting": setting.name, "entry": entry, "pictures": _pictures(entry)}
                for setting, entry in zip(evaluation.settings, entries, strict=True)
            ],
        }
        for entries in zip(*(setting.entries for setting in evaluation.settings), strict=True)
    ]
    return environment.get_template("report.html").render(
        evaluation=evaluation,
        name=evaluation.dataset.resolve().name,
        videos=videos,
        metrics=METRICS.values(),
        formatted=formatted,
        full_error=FULL_ERROR,
    )


def _middle_frame(video: Video) -> Array | None:
    """Or the first, if the middle is damaged or missing."""
    for share in (0.5, 0):
        with suppress(BgmodelError):
            source = open_source(video.footage)
            span = Span(int(share * (source.expected_count(Span()) or 0)))
            with closing(source.frames(span, Monitor(announce=False))) as frames:
                return next(frames).picture()
    return None


def _pictures(entry: Entry) -> dict[str, str | None]:
    result = truth = errors = None
    with suppress(BgmodelError):  # the entry's error says why
        result = None if entry.image is None else as_scored(entry.image, "the result")
    if result is not None and entry.truth:
        truth = as_scored(entry.truth, "the truth")
        levels = np.abs(to_grey(result) - to_grey(truth)) * (255 / FULL_ERROR)
        errors = cv2.applyColorMap(levels.clip(0, 255).astype(np.uint8), cv2.COLORMAP_INFERNO)
        errors = cv2.cvtColor(errors, cv2.COLOR_BGR2RGB)
    return {"Result": _embedded(result), "Truth": _embedded(truth), "Error": _embedded(errors)}


def _embedded(picture: Array | None) -> str | None:
    if picture is None:
        return None
    picture = to_8bit(picture)
    if picture.shape[1] > PICTURE_WIDTH:
        size = (PICTURE_WIDTH, max(1, picture.shape[0] * PICTURE_WIDTH // picture.shape[1]))
        picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    data = encode_jpeg(picture, (cv2.IMWRITE_JPEG_QUALITY, 88))
    return f"data:image/jpeg;base64,{base64.b64encode(data).decode()}"
