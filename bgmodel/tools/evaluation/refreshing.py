"""Bring the rows of earlier runs up to date with the data set, so that they can be ranked."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bgmodel.core import monitor
from bgmodel.core.monitor import Monitor
from bgmodel.tools.batch.records import Record, Records, fingerprint_if_readable

from .benchmarks import Benchmark, reading_suffix
from .layouts import Video
from .results import Setting, VideoResult


class Refresher:
    """This scores an earlier row again where its truths or results have changed.

    A row is out of date if that cannot be done, or if its results are of other footage.
    """

    def __init__(self, folder: Path, videos: Sequence[Video], benchmark: Benchmark) -> None:
        self._folder, self._benchmark = folder, benchmark
        self._videos = {video.label: video for video in videos}

    def __call__(self, setting: Setting) -> Setting:
        entries = [self._refreshed(entry, setting) for entry in setting.entries]
        if None in entries:
            monitor.warn(
                f"the row {setting.name} is not ranked, because the data set has changed since it "
                "was scored; run it again"
            )
        kept = [new or old for new, old in zip(entries, setting.entries, strict=True)]
        name, folder = self._full_name(setting), setting.folder or setting.name
        return replace(setting, name=name, folder=folder, entries=kept, is_stale=None in entries)

    def _refreshed(self, entry: VideoResult, setting: Setting) -> VideoResult | None:
        """Return an entry with current scores.

        The result is None if it is out of date and cannot be scored again.
        """
        video = self._videos.get(entry.video.label)
        if not (video and entry.image):  # then the row is of other videos, and not ranked anyway
            return entry
        result = entry.image
        if not setting.is_rival:
            name, record = self._record(setting, entry)
            result = self._folder / name  # also if the folder has been moved
            if not record or record.fingerprint != fingerprint_if_readable(video.footage):
                return None
        basis = self._benchmark.basis(video, result)
        if not result.exists():
            return entry if entry.basis and entry.basis[0] == basis[0] else None
        if entry.basis == basis:
            return replace(entry, image=result)
        with Monitor(silent=True):  # this run's own rows give the same warnings
            scored = self._benchmark.score(video, result)
        return replace(scored, seconds=entry.seconds)

    def _record(self, setting: Setting, entry: VideoResult) -> tuple[str, Record | None]:
        """Return the path of one of our results within the folder, and its record."""
        place = setting.folder or setting.name
        name = self._benchmark.result(entry.video, place)
        return name, Records(self._folder).find(name)

    def _full_name(self, setting: Setting) -> str:
        """Return a row's name with options such as --no-align, which earlier releases left out."""
        records = (self._record(setting, entry)[1] for entry in setting.entries)
        if setting.is_rival or not (record := next(filter(None, records), None)):
            return setting.name
        suffix = reading_suffix(record.settings)
        return (setting.folder or setting.name).removesuffix(suffix) + suffix
