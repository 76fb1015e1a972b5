"""Keep the rows that earlier runs have left in a result folder, and add each run's own."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bgmodel.core import monitor
from bgmodel.core.errors import writing
from bgmodel.io.outputs import turn_in, write_files
from bgmodel.tools.batch.records import FORMAT_VERSION, RECORDS_FOLDER

from .metrics import Metrics
from .results import Setting

ROWS = Path(RECORDS_FOLDER, "comparison", "rows.json")
SCORES = "scores.json"


@dataclass(frozen=True)
class History:
    """This reads and writes the stored rows of one result folder."""

    folder: Path
    metrics: type[Metrics]

    def add(
        self, settings: Sequence[Setting], refresh: Callable[[Setting], Setting]
    ) -> tuple[list[Setting], list[Setting]]:
        """Store these, each in place of its earlier row, and `refresh` the other earlier rows.

        Returns these settings, and all the rows, under names that tell them apart.
        """
        with writing(records := self.folder / RECORDS_FOLDER):
            records.mkdir(parents=True, exist_ok=True)
        with turn_in(records):
            stored = self._stored()
            new = {*map(_identity, settings)}
            earlier = (s if _identity(s) in new else refresh(s) for s in self._parsed(stored))
            rows = {_identity(each): each for each in earlier}
            for setting in settings:
                if setting.source:  # an early release did not say where a rival's results were
                    rows.pop(("rival", setting.name), None)
                rows[_identity(setting)] = setting
            others = [each for each in stored if not self._has_our_metrics(each)]
            document = [*others, *(self._for_storing(each) for each in rows.values())]
            content = {"format_version": FORMAT_VERSION, "settings": document}
            write_files({self.folder / ROWS: json.dumps(content, indent=1).encode()})
        named = dict(zip(rows, _named_apart([*rows.values()]), strict=True))
        return [named[_identity(each)] for each in settings], [*named.values()]

    def _stored(self) -> list[dict[str, Any]]:
        """Return the stored rows.

        A folder from before there were any has its last run in its scores.
        """
        path = self.folder / (ROWS if (self.folder / ROWS).exists() else SCORES)
        try:
            return [*map(dict, json.loads(path.read_bytes())["settings"])] if path.exists() else []
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            self._warn_of_damage()
            return []

    def _parsed(self, stored: list[dict[str, Any]]) -> list[Setting]:
        settings = []
        for each in filter(self._has_our_metrics, stored):
            try:
                is_rival = each.get("rival", not (self.folder / each["name"]).is_dir())
                settings.append(replace(Setting.from_json(each, self.metrics), is_rival=is_rival))
            except (OSError, ValueError, KeyError, TypeError):
                self._warn_of_damage()
        return settings

    def _has_our_metrics(self, stored: dict[str, Any]) -> bool:
        """Return whether a stored row is of this kind. Masks and backgrounds may share a folder."""
        overall = stored.get("overall")
        return not isinstance(overall, dict) or overall.keys() == self.metrics.columns.keys()

    def _for_storing(self, setting: Setting) -> dict[str, Any]:
        entries = [
            replace(
                each,
                image=each.image and each.image.absolute(),
                truth=each.truth and each.truth.absolute(),
            )
            for each in setting.entries
        ]
        stored = replace(setting, entries=entries).as_json()
        for video, entry in zip(stored["videos"], entries, strict=True):
            video["basis"] = entry.basis
        return stored | {"folder": setting.folder}

    def _warn_of_damage(self) -> None:
        monitor.warn(f"{self.folder}: some rows of earlier runs are damaged; run those again")


def _identity(setting: Setting) -> tuple[str, object]:
    return ("rival", setting.source or setting.name) if setting.is_rival else ("ours", setting.name)


def _named_apart(settings: list[Setting]) -> list[Setting]:
    """Rename each rival whose folder has another row's name.

    The new name has as much of its path as is needed.
    """
    deepest = max((len(each.source.parts) for each in settings if each.source), default=0)
    for depth in range(2, deepest + 1):
        uses = Counter(each.name for each in settings)
        settings = [
            replace(each, name=Path(*each.source.parts[-depth:]).as_posix())
            if each.source and uses[each.name] > 1
            else each
            for each in settings
        ]
    return settings
