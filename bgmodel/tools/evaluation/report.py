"""Write an evaluation as JSON, tables and one self-contained page."""

import json
from dataclasses import astuple
from pathlib import Path
from typing import Any

from bgmodel.io.outputs import encode_csv, write_files
from bgmodel.io.outputs.pages import render_page
from bgmodel.tools.batch.records import FORMAT_VERSION

from .comparison import OTHER_VIDEOS, Comparison
from .face_metrics import FaceScores
from .history import SCORES
from .layouts import Video
from .mask_metrics import MaskScores
from .paper import published
from .pictures import FULL_ERROR, Stills, backgrounds, face_panels, mask_strips, masks_at
from .results import Evaluation


def write_report(evaluation: Evaluation, folder: Path, channel: int | None = None) -> None:
    comparison = compare(evaluation)
    write_files(
        {
            folder / SCORES: json.dumps(as_json(evaluation), indent=1).encode(),
            folder / "scores.csv": as_csv(evaluation),
            folder / "comparison.csv": comparison.as_csv(),
            folder / "comparison.md": comparison.as_markdown(),
            folder / "comparison.tex": comparison.as_latex(),
            folder / "report.html": as_html(evaluation, channel),
        }
    )


def compare(evaluation: Evaluation) -> Comparison:
    return Comparison.of(evaluation.compared, evaluation.metrics)


def as_json(evaluation: Evaluation) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "dataset": str(evaluation.dataset),
        "settings": [setting.as_json() for setting in evaluation.settings],
        "comparison": compare(evaluation).as_json(),
        "failures": evaluation.failures,
        "warnings": evaluation.warnings,
    }


def as_csv(evaluation: Evaluation) -> bytes:
    columns = evaluation.metrics.columns
    rows: list[list[object]] = [["setting", "level", "category", "video", *columns, "note"]]
    for setting in evaluation.settings:
        for line in setting.lines():
            numbers = astuple(line.scores) if line.scores else [None] * len(columns)
            rows.append([setting.name, line.level, line.category, line.video, *numbers, line.note])
    return encode_csv(rows)


def _has_the_papers_settings(evaluation: Evaluation) -> bool:
    names = [f"{each.name}-" for each in evaluation.compared]
    return all(any(name.startswith(f"{own}-") for name in names) for own in published())


def as_html(evaluation: Evaluation, channel: int | None) -> bytes:
    kind = {MaskScores: "Masks", FaceScores: "Faces"}.get(evaluation.metrics, "Backgrounds")
    by_label = {s.name: {e.video.label: e for e in s.entries} for s in evaluation.compared}

    def section(video: Video) -> dict[str, Any]:
        stills = Stills(video.footage, channel)
        entries = {name: own[video.label] for name, own in by_label.items() if video.label in own}
        if kind == "Backgrounds":
            truth, panels = backgrounds(entries)
            given = {"A frame": stills.middle(), "Truth": truth}
            return {"label": video.label, "given": given, "panels": panels}
        worst = next((entry.worst[0] for entry in entries.values() if entry.worst), None)
        return {
            "label": video.label,
            "frame": worst and worst.number,
            "panels": masks_at(worst, entries) if worst and len(entries) > 1 else [],
            "worst": [(name, entry, mask_strips(entry, stills)) for name, entry in entries.items()],
        }

    def subject_section(subject: Path) -> dict[str, Any]:
        rows = {
            setting.name: [each for each in setting.entries if each.video.name == subject.name]
            for setting in evaluation.compared
            if setting.name != "input"
        }
        return {"label": subject.name, "panels": face_panels(subject, rows)}

    videos = [entry.video for entry in evaluation.settings[0].entries]
    subjects = dict.fromkeys(video.footage for video in videos)
    return render_page(
        Path(__file__).with_name("report.html"),
        evaluation=evaluation,
        comparison=compare(evaluation),
        winners=compare(evaluation).winners(),
        other_videos=OTHER_VIDEOS,
        published=published() if _has_the_papers_settings(evaluation) else None,
        name=evaluation.dataset.resolve().name,
        kind=kind,
        videos=map(subject_section, subjects) if kind == "Faces" else map(section, videos),
        full_error=FULL_ERROR,
    )
