"""An evaluation as JSON, CSV and one self-contained page."""

import csv
import io
import json
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import jinja2

from ..batch.records import FORMAT_VERSION
from ..core.text import printable
from ..outputs import write_files
from .mask_metrics import MaskScores
from .metrics import Metrics
from .pictures import FULL_ERROR, Stills, background_strip, mask_strips
from .results import Entry, Evaluation


def write_report(evaluation: Evaluation, folder: Path, channel: int | None = None) -> None:
    write_files(
        {
            folder / "scores.json": json.dumps(as_json(evaluation), indent=1).encode(),
            folder / "scores.csv": as_csv(evaluation).encode(),
            folder / "report.html": as_html(evaluation, channel).encode(),
        }
    )


def as_json(evaluation: Evaluation) -> dict[str, Any]:
    def plain(scores: Metrics | None) -> dict[str, float] | None:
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
            "worst_frames": [each.number for each in entry.worst],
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
    columns = evaluation.metrics.columns
    writer.writerow(["setting", "level", "category", "video", *columns, "note"])
    for setting in evaluation.settings:
        for line in setting.lines():
            names = map(_as_text, (setting.name, line.level, line.category, line.video))
            numbers = astuple(line.scores) if line.scores else [""] * len(columns)
            writer.writerow([*names, *numbers, line.note])
    return text.getvalue()


def _as_text(name: str) -> str:
    """A spreadsheet would take some first characters for the start of a formula."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def as_html(evaluation: Evaluation, channel: int | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    of_masks = evaluation.metrics is MaskScores

    def section(entries: tuple[Entry, ...]) -> dict[str, Any]:
        stills = Stills(entries[0].video.footage, channel)
        frame = None if of_masks else stills.middle()
        rows = [
            {
                "setting": setting.name,
                "entry": entry,
                "strips": mask_strips(entry, stills)
                if of_masks
                else [background_strip(entry, frame)],
            }
            for setting, entry in zip(evaluation.settings, entries, strict=True)
        ]
        return {"label": entries[0].video.label, "rows": rows}

    by_video = zip(*(setting.entries for setting in evaluation.settings), strict=True)
    return environment.get_template("report.html").render(
        evaluation=evaluation,
        name=evaluation.dataset.resolve().name,
        of_masks=of_masks,
        videos=map(section, by_video),
        full_error=FULL_ERROR,
    )
