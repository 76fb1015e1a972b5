"""Rank the settings and rivals in one table, as CSV, Markdown and LaTeX."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import compress
from typing import Self

import numpy as np

from bgmodel.core.text import printable
from bgmodel.io.outputs import encode_csv

from .metrics import ABSENT, Metrics
from .results import Setting

OTHER_VIDEOS = "Scored on other videos, frames or truths than the rest, so not ranked."
LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}"},  # the line break before them would take them
}


@dataclass(frozen=True)
class Row:
    """A row is one setting with its rank."""

    setting: Setting
    is_comparable: bool  # it was scored on the same videos, frames and truths as the ranked rows
    average_rank: float | None
    best: tuple[str, ...]  # the metrics in which it was compared, and no comparable row is better


@dataclass(frozen=True)
class Comparison:
    """A comparison is the table of all settings that have been scored in one folder."""

    metrics: type[Metrics]
    rows: list[Row]

    @classmethod
    def of(cls, settings: Sequence[Setting], metrics: type[Metrics]) -> Self:
        """Rank the rows that were scored on the most videos, and of those on the commonest frames.

        The average rank is SBMnet's: the mean of a row's places in each overall metric that all
        the ranked rows have.
        """
        uses = Counter(
            each.footage for each in settings if each.scored_videos and not each.is_stale
        )
        usual = max(uses, key=lambda each: (len(each[0]), uses[each], not each[1]), default=None)
        signs = [1 if column.lower_is_better else -1 for column in metrics.columns.values()]
        errors = {
            number: np.array(astuple(each.overall), float) * signs
            for number, each in enumerate(settings)
            if each.overall and each.footage == usual and not each.is_stale
        }
        every = np.array([*errors.values()]).reshape(-1, len(signs))
        is_known = ~np.isnan(every)

        def row(number: int, setting: Setting) -> Row:
            if number not in errors:
                return Row(setting, usual is None and not setting.is_stale, None, ())
            better, equal = (every < errors[number]).sum(0), (every == errors[number]).sum(0)
            is_best = (better == 0) & (equal > 0) & (is_known.sum(axis=0) > 1)
            rank = float(np.mean((better + (equal + 1) / 2)[is_known.all(axis=0)]))
            return Row(setting, True, rank, tuple(compress(metrics.columns, is_best)))

        return cls(metrics, [row(*each) for each in enumerate(settings)])

    @property
    def header(self) -> list[str]:
        return ["Setting", *self.metrics.titles(), "Average rank", "Seconds", "Videos"]

    @property
    def by_rank(self) -> list[Row]:
        return sorted(self.rows, key=lambda row: row.average_rank or math.inf)

    def winners(self) -> dict[str, list[str]]:
        """Return, by each video's label, the ranked settings that are best in the main metric."""
        sign = 1 if self.metrics.columns[self.metrics.main].lower_is_better else -1
        errors: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for setting in (row.setting for row in self.rows if row.average_rank):
            for entry in (entry for entry in setting.entries if entry.scores):
                error = sign * getattr(entry.scores, self.metrics.main)
                errors[entry.video.label][setting.name] = error
        return {
            label: [name for name, error in own.items() if error == min(own.values())]
            for label, own in errors.items()
            if len(own) > 1
        }

    @property
    def is_mixed(self) -> bool:
        return not all(row.is_comparable for row in self.rows)

    def cells(self, row: Row, best: str = "{}", absent: str = ABSENT) -> list[str]:
        """Return a row's cells but for its name, with the best values in the format `best`."""
        overall, seconds = row.setting.overall, row.setting.seconds
        numbers = overall.formatted(absent) if overall else [absent] * len(self.metrics.columns)
        return [
            *(
                best.format(number) if name in row.best else number
                for name, number in zip(self.metrics.columns, numbers, strict=True)
            ),
            absent if row.average_rank is None else f"{row.average_rank:.2f}",
            absent if seconds is None else f"{seconds:.1f}",
            str(len(row.setting.scored_videos)),
        ]

    def as_json(self) -> list[dict[str, object]]:
        return [
            {
                "setting": row.setting.name,
                **{name: getattr(row.setting.overall, name, None) for name in self.metrics.columns},
                "average_rank": row.average_rank,
                "seconds": row.setting.seconds,
                "videos": len(row.setting.scored_videos),
                "same_videos": row.is_comparable,
                "best": " ".join(row.best),
            }
            for row in self.rows
        ]

    def as_csv(self) -> bytes:
        rows = self.as_json()
        return encode_csv([rows[0], *(row.values() for row in rows)])

    def as_markdown(self) -> bytes:
        def name(row: Row) -> str:
            escaped = re.sub(r"([\\`*_\[\]<>|&~$!#])", r"\\\1", printable(row.setting.name))
            return escaped + " †" * (not row.is_comparable)

        rule = [":--", *["--:"] * (len(self.header) - 1)]
        rows = [self.header, rule, *([name(row), *self.cells(row, "**{}**")] for row in self.rows)]
        note = f"\n† {OTHER_VIDEOS}\n" * self.is_mixed
        return ("".join(f"| {' | '.join(row)} |\n" for row in rows) + note).encode()

    def as_latex(self) -> bytes:
        """Return the table as a `tabular` that needs no package."""

        def line(row: Row) -> str:
            name = printable(row.setting.name).translate(str.maketrans(LATEX))
            mark = r"$^\dagger$" * (not row.is_comparable)
            return " & ".join([name + mark, *self.cells(row, r"\textbf{{{}}}", "--")]) + r" \\"

        count = len(self.header)
        note = rf"\multicolumn{{{count}}}{{l}}{{$^\dagger$ {OTHER_VIDEOS}}} \\"
        lines = [
            rf"\begin{{tabular}}{{l{'r' * (count - 1)}}}",
            *(r"\hline", " & ".join(self.header) + r" \\", r"\hline"),
            *map(line, self.rows),
            r"\hline",
            *[note] * self.is_mixed,
            r"\end{tabular}",
        ]
        return "".join(f"{each}\n" for each in lines).encode()
