"""Parse the options into settings, with the defaults filled in."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Self

from .checks import check_count, check_positive
from .conflicts import KERNELS_WITHOUT_GAMMA
from .errors import OptionError, SettingError
from .options import (
    Device,
    GridOptions,
    KernelName,
    Method,
    Position,
    ReadingOptions,
    Refinement,
)

DEFAULT_KERNELS: dict[Method, KernelName] = {"local": "laplace", "global": "gauss"}
DEFAULT_RANK = 5  # the paper's choice for video
SHORTEST_WINDOW = 2  # frames; in one frame, nothing can be told from the scene
TIME_TOLERANCE = 1e-6  # seconds by which a time may fall short, as it does after rounding
SECONDS_PER_UNIT = {"s": 1, "m": 60, "h": 3600}


def implied_method(rank: int | None, refine: Refinement | None) -> Method:
    """Return the method when none is named: an option that only `global` uses selects it."""
    return "local" if rank is None and refine is None else "global"


@dataclass(frozen=True)
class Model:
    """A model says how frames become a background.

    An option that the method does not use is None.
    """

    method: Method
    kernel: KernelName | None = None
    gamma: float | None = None
    rank: int | None = None
    refine: Refinement | None = None
    device: Device = "auto"
    rank_was_given: bool = field(default=False, compare=False)
    is_preset: bool = field(default=False, compare=False)  # The user did not choose its kernel.

    @classmethod
    def of(cls, options: Mapping[str, Any], *, for_masks: bool = False) -> Self:
        """Fill in the defaults, and drop what the method does not use.

        For masks, a rank sizes the scene's subspace, and so goes with any method.
        """
        rank, refine = options.get("rank"), options.get("refine")
        method = options.get("method") or implied_method(None if for_masks else rank, refine)
        kernel = None if method == "median" else options.get("kernel") or DEFAULT_KERNELS[method]
        gamma = options.get("gamma") if kernel not in (None, *KERNELS_WITHOUT_GAMMA) else None
        rank = rank if method == "global" or for_masks else None
        return cls(
            method,
            kernel,
            gamma and float(gamma),
            int(rank or DEFAULT_RANK) if method == "global" or rank else None,
            refine if method == "global" else None,
            "auto" if method == "median" else options.get("device", "auto"),
            rank_was_given=rank is not None,
        )

    @property
    def for_background(self) -> Self:
        """Return the model without a rank that only masks use."""
        return self if self.method == "global" else replace(self, rank=None, rank_was_given=False)

    @property
    def name(self) -> str:
        """Return a label that also serves as a folder name, such as 'global-laplace-gamma5'."""
        parts = [
            self.method,
            self.kernel != DEFAULT_KERNELS.get(self.method) and self.kernel,
            self.gamma and f"gamma{self.gamma:.12g}",
            self.rank
            and (self.method, self.rank) != ("global", DEFAULT_RANK)
            and f"rank{self.rank}",
            self.refine,
        ]
        return "-".join(part for part in parts if part)


def model_grid(
    choices: Mapping[str, Sequence[Any]], options: GridOptions, *, for_masks: bool = False
) -> list[Model]:
    """Return every combination of the choices, each option going to the models that use it.

    An option that none of them uses is an error, as it is for a single model.
    """
    for name, check in (("gamma", check_positive), ("rank", check_count)):
        for value in choices.get(name, ()):
            check(name, value)
    combinations = product(*(values or [None] for values in choices.values()))
    chosen = ({**options, **dict(zip(choices, each, strict=True))} for each in combinations)
    models = [Model.of(each, for_masks=for_masks) for each in chosen]
    for name, value in {**choices, "refine": options.get("refine")}.items():
        if value and all(getattr(model, name) is None for model in models):
            raise OptionError(name, "does not apply to any of the chosen methods and kernels")
    is_gpu = options.get("device", "auto") not in ("auto", "cpu")
    if is_gpu and all(model.method == "median" for model in models):
        raise OptionError("device", "does not apply to the median method")
    return list({model.name: model for model in models}.values())


@dataclass(frozen=True)
class Span:
    """A span holds the frames from `start` up to, but not including, `end`.

    An int counts frames from 0; a float counts seconds from the first frame.
    """

    start: int | float = 0
    end: int | float | None = None

    @classmethod
    def parse(cls, start: Position | None, end: Position | None) -> Self:
        """Parse the options `start` and `end`, and refuse an empty span."""
        first = 0 if start is None else parse_position("start", start)
        last = None if end is None else parse_position("end", end)
        if last is not None and (last == 0 or (type(first) is type(last) and last <= first)):
            raise OptionError("end", f"({end}) must come after start ({start or 0})")
        return cls(first, last)

    def __str__(self) -> str:
        """Return the span as flags, or nothing for the whole input."""
        limits = {"start": self.start, "end": self.end}.items()
        return " ".join(f"--{n} {at}{'s' * isinstance(at, float)}" for n, at in limits if at)

    @property
    def timed(self) -> bool:
        """Return whether either limit is a time."""
        return isinstance(self.start, float) or isinstance(self.end, float)

    def started(self, index: int, time: float = 0) -> bool:
        """Return whether a frame with this index and time is at or after the start."""
        return _reached(self.start, index, time)

    def ended(self, index: int, time: float = 0) -> bool:
        """Return whether a frame with this index and time is at or after the end."""
        return self.end is not None and _reached(self.end, index, time)

    def length(self, count: int, rate: float = 1) -> int:
        """Return how many of `count` frames, at `rate` a second, lie in the span."""
        first, last = (
            round(limit * rate) if isinstance(limit, float) else limit
            for limit in (self.start, count if self.end is None else self.end)
        )
        return max(0, min(last, count) - first)


def _reached(limit: int | float, index: int, time: float) -> bool:
    return time >= limit - TIME_TOLERANCE if isinstance(limit, float) else index >= limit


def parse_position(name: str, position: Position) -> int | float:
    """Return a position as a number of frames (int) or of seconds (float). `name` is its option."""
    text = str(position).strip()
    if re.fullmatch(r"[0-9]{1,15}", text):
        return int(text)
    if re.fullmatch(r"([0-9]{1,15}|[0-9]{0,15}\.[0-9]+)[smh]", text):
        return float(text[:-1]) * SECONDS_PER_UNIT[text[-1]]
    if re.fullmatch(r"[0-9]{1,15}(:[0-5]?[0-9]){1,2}(\.[0-9]+)?", text):
        return float(sum(float(part) * 60**i for i, part in enumerate(reversed(text.split(":")))))
    raise OptionError(
        name,
        "must be a number of frames (0 or more) or a time such as 12.5s, 10m, 2h or 1:30, "
        f"not {position!r}",
    )


@dataclass(frozen=True)
class WindowLength:
    """This is the value of the option `window`. An int counts frames, and a float seconds."""

    length: int | float

    @classmethod
    def parse(cls, window: Position) -> Self:
        parsed = cls(parse_position("window", window))
        if not parsed.timed:
            parsed.frames(None)
        return parsed

    @property
    def timed(self) -> bool:
        return isinstance(self.length, float)

    def frames(self, rate: float | None) -> int:
        """Return the length in frames, for an input with this frame rate or with none."""
        if self.timed and rate is None:
            raise SettingError("the input has no timestamps: give --window in frames, or --fps")
        count = round(min(self.length * (rate if rate and self.timed else 1), sys.maxsize))
        if count < SHORTEST_WINDOW:
            given = f"{self.length:g}s at {rate:g} frames a second" if self.timed else count
            raise OptionError("window", f"must be at least {SHORTEST_WINDOW} frames, not {given}")
        return count


@dataclass(frozen=True)
class Reading:
    """This says which frames are used, and whether they are aligned.

    `align=None` aligns a moving camera's.
    """

    span: Span = Span()
    max_frames: int | None = None
    align: bool | None = None
    channel: int | None = None
    panorama: bool = False
    fps: float | None = None
    memory: int | None = None  # bytes of frames that are kept in memory; None for the store's own
    every_frame: bool = False  # whether all are kept, unless `max_frames` is given
    widens: bool = False  # whether the canvas grows to hold all that a straying camera sees

    @classmethod
    def of(cls, options: ReadingOptions) -> Self:
        return cls(
            Span.parse(options.get("start"), options.get("end")),
            options.get("max_frames"),
            options.get("align"),
            options.get("channel"),
            bool(options.get("panorama")),
            float(fps) if (fps := options.get("fps")) else None,
        )
