"""What the options ask for, checked once and with the defaults filled in."""

import math
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from numbers import Integral, Real
from typing import Self, TypeVar, get_args

from .errors import SettingError
from .options import (
    Device,
    GridOptions,
    KernelName,
    Method,
    Position,
    ReadingOptions,
    Refinement,
    SceneOptions,
)

T = TypeVar("T")

KERNELS_WITH_GAMMA = ("gauss", "laplace", "poisson")
DEFAULT_KERNELS: dict[Method, KernelName] = {"local": "laplace", "global": "gauss"}
DEFAULT_RANK = 5  # the paper's choice for video
SHORTEST_WINDOW = 2  # frames; in one frame, nothing can be told from the scene
EARLY = 1e-6  # seconds by which a time may fall short, as it does after rounding
SLOWEST, FASTEST = 1e-6, 1e9  # frames a second
SECONDS = {"s": 1, "m": 60, "h": 3600}


def check_choice(name: str, value: object, choices: object) -> None:
    """Refuse a value that the Literal type `choices` does not list."""
    if value is not None and value not in get_args(choices):
        raise SettingError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def check_count(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Integral) and int(value) >= 1):
        raise SettingError(f"{name} must be a whole number, 1 or more, not {value!r}")


def check_positive(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise SettingError(f"{name} must be a finite number above 0, not {value!r}")


def check_share(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= 1):
        raise SettingError(f"{name} must be a number from 0 to 1, not {value!r}")


def implied_method(rank: int | None, refine: Refinement | None) -> Method:
    """The method when none is named: an option that only `global` uses selects it."""
    return "local" if rank is None and refine is None else "global"


@dataclass(frozen=True)
class Model:
    """How frames become a background. An option that the method does not use is None."""

    method: Method
    kernel: KernelName | None = None
    gamma: float | None = None
    rank: int | None = None
    refine: Refinement | None = None
    device: Device = "auto"
    rank_was_given: bool = field(default=False, compare=False)

    @classmethod
    def of(
        cls, options: SceneOptions, refine: Refinement | None = None, *, for_masks: bool = False
    ) -> Self:
        """The median needs no device, so with `remove` that is the detector's alone."""
        is_detectors = options.get("method") == "median" and options.get("remove") is not None
        return cls.from_options(
            options.get("method"),
            options.get("kernel"),
            options.get("gamma"),
            options.get("rank"),
            refine,
            "auto" if is_detectors else options.get("device", "auto"),
            for_masks=for_masks,
        )

    @classmethod
    def from_options(
        cls,
        method: Method | None = None,
        kernel: KernelName | None = None,
        gamma: float | None = None,
        rank: int | None = None,
        refine: Refinement | None = None,
        device: Device = "auto",
        *,
        for_masks: bool = False,
    ) -> Self:
        """Fill in the defaults, and refuse any option that would have no effect.

        For masks, a rank sizes the scene's subspace, and so goes with any method.
        """
        check_choice("method", method, Method)
        check_choice("kernel", kernel, KernelName)
        check_choice("refine", refine, Refinement)
        check_choice("device", device, Device)
        check_positive("gamma", gamma)
        check_count("rank", rank)

        own_rank = None if for_masks else rank  # of the background's method
        method = method or implied_method(own_rank, refine)
        unused: dict[str, object] = {}
        if method != "global":
            unused = {"rank": own_rank, "refine": refine}
        if method == "median":
            gpu = None if device in ("auto", "cpu") else device
            unused |= {"kernel": kernel, "gamma": gamma, "device": gpu}
        for option, value in unused.items():
            if value is not None:
                raise SettingError(f"{option} does not apply to the {method} method")

        kernel = kernel or DEFAULT_KERNELS.get(method)
        if gamma is not None and kernel not in KERNELS_WITH_GAMMA:
            raise SettingError(f"gamma does not apply to the {kernel} kernel")
        width = None if gamma is None else float(gamma)
        dimension = int(rank or DEFAULT_RANK) if method == "global" or rank else None
        return cls(method, kernel, width, dimension, refine, device, rank is not None)

    @property
    def for_background(self) -> Self:
        """The same without a rank that only masks use."""
        return self if self.method == "global" else replace(self, rank=None, rank_was_given=False)

    @property
    def name(self) -> str:
        """A label that also serves as a folder name, such as 'global-laplace-gamma5'."""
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
    methods: Sequence[Method],
    kernels: Sequence[KernelName],
    gammas: Sequence[float],
    ranks: Sequence[int],
    options: GridOptions,
    *,
    for_masks: bool = False,
) -> list[Model]:
    """Every combination, each option going to the methods and kernels that use it.

    An option that none of them uses is an error, as it is for a single model.
    """
    refine, device = options.get("refine"), options.get("device", "auto")
    methods = methods or [implied_method(None if for_masks else next(iter(ranks), None), refine)]
    models = []
    combinations = product(methods, _or_default(kernels), _or_default(gammas), _or_default(ranks))
    for method, kernel, gamma, rank in combinations:
        if method == "median":
            models.append(Model(method))
        else:
            width = gamma if kernel in (None, *KERNELS_WITH_GAMMA) else None
            own = (rank, refine) if method == "global" else (rank if for_masks else None, None)
            models.append(
                Model.from_options(method, kernel, width, *own, device, for_masks=for_masks)
            )

    given = {"kernel": kernels, "gamma": gammas, "rank": ranks, "refine": refine}
    for option, value in given.items():
        if value and all(getattr(model, option) is None for model in models):
            raise SettingError(f"{option} does not apply to any of the chosen methods and kernels")
    if device not in ("auto", "cpu") and set(methods) == {"median"}:
        raise SettingError("device does not apply to the median method")
    return list({model.name: model for model in models}.values())


def _or_default(values: Sequence[T]) -> Sequence[T | None]:
    return values if values else [None]


@dataclass(frozen=True)
class Span:
    """The frames from `start` up to, not including, `end`.

    An int counts frames from 0; a float counts seconds from the first frame.
    """

    start: int | float = 0
    end: int | float | None = None

    @classmethod
    def parse(cls, start: Position | None, end: Position | None) -> Self:
        first = 0 if start is None else parse_position("start", start)
        last = None if end is None else parse_position("end", end)
        if last is not None and (last == 0 or (type(first) is type(last) and last <= first)):
            raise SettingError(f"end ({end}) must come after start ({start or 0})")
        return cls(first, last)

    def __str__(self) -> str:
        """As options, or nothing for the whole input."""
        limits = {"start": self.start, "end": self.end}.items()
        return " ".join(f"--{n} {at}{'s' * isinstance(at, float)}" for n, at in limits if at)

    @property
    def timed(self) -> bool:
        return isinstance(self.start, float) or isinstance(self.end, float)

    def started(self, index: int, time: float = 0) -> bool:
        return _reached(self.start, index, time)

    def ended(self, index: int, time: float = 0) -> bool:
        return self.end is not None and _reached(self.end, index, time)

    def length(self, count: int, rate: float = 1) -> int:
        """How many of `count` frames, at `rate` a second, lie in the span."""
        first, last = (
            round(limit * rate) if isinstance(limit, float) else limit
            for limit in (self.start, count if self.end is None else self.end)
        )
        return max(0, min(last, count) - first)


def _reached(limit: int | float, index: int, time: float) -> bool:
    return time >= limit - EARLY if isinstance(limit, float) else index >= limit


def parse_position(name: str, position: Position) -> int | float:
    text = str(position).strip()
    if re.fullmatch(r"[0-9]{1,15}", text):
        return int(text)
    if re.fullmatch(r"([0-9]{1,15}|[0-9]{0,15}\.[0-9]+)[smh]", text):
        return float(text[:-1]) * SECONDS[text[-1]]
    if re.fullmatch(r"[0-9]{1,15}(:[0-5]?[0-9]){1,2}(\.[0-9]+)?", text):
        return float(sum(float(part) * 60**i for i, part in enumerate(reversed(text.split(":")))))
    raise SettingError(
        f"{name} must be a number of frames (0 or more) or a time such as 12.5s, 10m, 2h or 1:30, "
        f"not {position!r}"
    )


@dataclass(frozen=True)
class Window:
    """A length of footage. An int counts frames, and a float seconds."""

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
        """The length in frames, for an input with this frame rate or with none."""
        if self.timed and rate is None:
            raise SettingError("the input has no timestamps: give --window in frames, or --fps")
        count = round(min(self.length * (rate if rate and self.timed else 1), sys.maxsize))
        if count < SHORTEST_WINDOW:
            given = f"{self.length:g}s at {rate:g} frames a second" if self.timed else count
            raise SettingError(f"window must be at least {SHORTEST_WINDOW} frames, not {given}")
        return count


@dataclass(frozen=True)
class Reading:
    """Which frames are used, and whether they are registered (None: if the camera moves)."""

    span: Span = Span()
    max_frames: int | None = None
    align: bool | None = None
    channel: int | None = None
    panorama: bool = False
    for_masks: bool = False  # then fewer frames are kept, and the canvas holds all that it can
    fps: float | None = None

    @classmethod
    def of(cls, options: ReadingOptions) -> Self:
        check_count("max_frames", options.get("max_frames"))
        span = Span.parse(options.get("start"), options.get("end"))
        align, panorama = options.get("align"), bool(options.get("panorama"))
        if panorama and align is False:
            raise SettingError("panorama needs the frames aligned, so it cannot go with --no-align")
        check_positive("fps", fps := options.get("fps"))
        if fps and not SLOWEST <= fps <= FASTEST:
            raise SettingError(f"fps must lie between {SLOWEST:g} and {FASTEST:g}, not {fps:g}")
        max_frames, channel = options.get("max_frames"), options.get("channel")
        return cls(span, max_frames, align, channel, panorama, fps=fps and float(fps))
