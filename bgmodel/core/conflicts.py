"""List the options that do not go together, or that would have no effect, in one table.

Every command and every public function is checked against it before any work. What depends on the
content of a file is checked where that is read.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from .errors import OptionError
from .filetypes import STANDARD_STREAM, is_folder, is_video

Task = Literal["estimate", "view", "masks", "subtract", "batch", "evaluate", "shadows", "score"]
"""A task is what is asked for.

`masks` stands for the Python functions, and `subtract` for the command.
"""

KERNELS_WITHOUT_GAMMA = ("kurtosis", "pca")
DOUBTS = "doubts"  # Given to `remove`, this word stands for the doubtful places.


class Given:
    """This holds the options of one call as attributes. One that was not given is None."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = options

    def __getattr__(self, name: str) -> Any:
        return self._options.get(name)

    def any(self, names: str) -> bool:
        """Tell whether any of these options is set. False and an empty list do not count."""
        values = map(self._options.get, names.split())
        return any(not (v is None or v is False or (isinstance(v, list) and not v)) for v in values)

    @property
    def names_a_gpu(self) -> bool:
        return self.device not in (None, "auto", "cpu")

    @property
    def tunes_the_model(self) -> bool:
        return self.any("method kernel gamma rank") or self.names_a_gpu

    @property
    def is_local(self) -> bool:
        """Return whether a picture is made by the local method.

        For masks, a rank selects no method.
        """
        return self.method == "local" or not self.any("method rank refine")

    @property
    def removes_doubts(self) -> bool:
        items = self.remove if isinstance(self.remove, list | tuple) else [self.remove]
        return any(isinstance(item, str) and item == DOUBTS for item in items)

    @property
    def reads_once(self) -> bool:
        """Return whether masks are made without a first pass, and so without a background."""
        follows_a_stream = self.any("window") and self.any("is_stream")
        is_fixed = self.any("background") and self.any("threshold window")
        return self.any("live") or follows_a_stream or is_fixed

    @property
    def estimates_nothing(self) -> bool:
        return self.reads_once or self.any("background")

    @property
    def writes_a_time_lapse(self) -> bool:
        return self.any("window") and self.any("output") and not is_folder(self.output)


class Conflict(NamedTuple):
    """A conflict is a condition on the options of some tasks, with the message that refuses it."""

    tasks: tuple[Task, ...]
    holds: Callable[[Given], object]
    names: str  # of the options with which the message begins
    message: str  # in which {method} and {kernel} stand for those options' values


PICTURES: tuple[Task, ...] = ("estimate", "view")
BACKGROUNDS: tuple[Task, ...] = (*PICTURES, "batch")
MASKS: tuple[Task, ...] = ("masks", "subtract", "batch")
SCENES = (*BACKGROUNDS, *MASKS)
MODEL_OPTIONS = "method kernel gamma rank device"
BATCH_OUTPUTS = "masks objects events clips activity"
NOT_FOR_THE_METHOD = "does not apply to the {method} method"
NO_DOUBTS = "doubts needs the local method, since no other finds any"
READ_ONCE = (
    "not apply when the input is read only once: "
    "with --live, --window on a stream, or --background and --threshold or --window"
)


def _set_without(name: str, others: str) -> Callable[[Given], bool]:
    return lambda o: o.any(name) and not o.any(others)


def _set_with_method(name: str, *methods: str) -> Callable[[Given], bool]:
    return lambda o: o.any(name) and o.method in methods


def _is_jpeg(path: Path | None) -> bool:
    return bool(path and path.suffix.lower() in (".jpg", ".jpeg"))


# fmt: off
CONFLICTS = (
    # The model
    *(Conflict(BACKGROUNDS, _set_with_method(name, "local", "median"), name, NOT_FOR_THE_METHOD)
      for name in ("rank", "refine")),
    *(Conflict(SCENES, _set_with_method(name, "median"), name, NOT_FOR_THE_METHOD)
      for name in ("kernel", "gamma")),
    Conflict((*SCENES, "shadows"), lambda o: o.any("gamma") and o.kernel in KERNELS_WITHOUT_GAMMA,
             "gamma", "does not apply to the {kernel} kernel"),
    Conflict(PICTURES, _set_with_method("confidence", "global", "median"),
             "confidence", NOT_FOR_THE_METHOD),
    Conflict(PICTURES, lambda o: o.any("confidence") and o.any("rank refine"),
             "confidence", "does not apply to the global method"),
    # The picture
    Conflict(BACKGROUNDS, lambda o: o.panorama and o.align is False,
             "panorama", "needs the frames aligned, so it cannot go with --no-align"),
    Conflict(("estimate", "batch"),
             lambda o: o.fill is False and not (o.is_local or o.any("remove ignore")),
             "no-fill", "applies only with the local method, --remove or --ignore"),
    Conflict(BACKGROUNDS, lambda o: o.removes_doubts and not o.is_local, "remove", NO_DOUBTS),
    Conflict(MASKS, lambda o: o.removes_doubts and o.method in ("global", "median"),
             "remove", NO_DOUBTS),
    Conflict(BACKGROUNDS, lambda o: o.real_only and o.fill is False,
             "real-only", "keeps what --no-fill would make transparent; give one of them"),
    Conflict(PICTURES, lambda o: o.real_only and o.any("ignore"),
             "real-only", "cannot keep pixels that --ignore has blanked; use --no-fill"),
    Conflict(PICTURES, lambda o: o.fill is False and _is_jpeg(o.output),
             "no-fill", "needs a PNG or TIFF file, since JPEG has no transparency"),
    Conflict(PICTURES, lambda o: o.writes_a_time_lapse and o.fill is False,
             "no-fill", "needs a folder here, since a video has no transparency"),
    Conflict(PICTURES, lambda o: o.writes_a_time_lapse and o.panorama,
             "panorama", "gives many sizes, so with --window the output must be a folder"),
    Conflict(PICTURES, lambda o: o.any("window") and o.confidence and not is_folder(o.confidence),
             "confidence", "must be a folder with --window"),
    # Masks
    Conflict(MASKS, lambda o: o.any("threshold") and o.any("sensitivity"),
             "sensitivity", "does not apply to a fixed threshold; give one of them"),
    Conflict(MASKS, lambda o: o.darker and o.brighter,
             "darker brighter", "exclude each other; without either, both count"),
    Conflict(MASKS, lambda o: o.any("remove") and o.estimates_nothing,
             "remove", "needs a background that is estimated first, so it cannot go with "
             "--background, --live, or --window on a stream; make one with estimate --remove"),
    Conflict(MASKS, lambda o: o.real_only and o.estimates_nothing,
             "real-only", "applies to a background that is estimated first, so it cannot go with "
             "--background, --live, or --window on a stream"),
    Conflict(MASKS, lambda o: o.any("trace") and o.estimates_nothing,
             "trace", "shows how the background is estimated, so it cannot go with --background, "
             "--live, or --window on a stream"),
    Conflict(MASKS, lambda o: o.tunes_the_model and o.any("background"),
             MODEL_OPTIONS, "do not apply to a given background"),
    Conflict(MASKS, lambda o: o.tunes_the_model and o.reads_once, MODEL_OPTIONS, f"do {READ_ONCE}"),
    Conflict(MASKS, lambda o: o.any("max_frames") and o.reads_once,
             "max_frames", f"does {READ_ONCE}"),
    # Their outputs
    Conflict(("subtract",), _set_without("show", "output"),
             "", "nothing to write to: show needs --output"),
    Conflict(("subtract",), lambda o: not o.any("output objects events clips activity"),
             "", "nothing to write to: give --output, --objects, or both, "
             "or --events, --clips or --activity"),
    Conflict(("subtract", "batch"), _set_without("measure", "objects"),
             "measure", "adds columns to --objects, so give that too"),
    Conflict(("subtract",), _set_without("gap", "events clips"),
             "gap", "applies only with --events or --clips"),
    Conflict(("subtract",), lambda o: not (o.sound or o.clips or (o.output and is_video(o.output))),
             "no-sound", "applies only to a video or to --clips"),
    Conflict(("subtract",), lambda o: o.clips and not is_folder(o.clips),
             "clips", "must be a folder"),
    Conflict(("subtract",), lambda o: o.clips and o.is_stream,
             "clips", "are cut from the input afterwards, so that cannot be a stream"),
    Conflict(("subtract",), lambda o: o.as_json and STANDARD_STREAM in (o.objects, o.events),
             "json", "cannot share standard output with a table named -"),
    # Many inputs
    *(Conflict(("batch",), _set_without(name, BATCH_OUTPUTS),
               name, "needs --masks, --objects, --events, --clips or --activity")
      for name in ("sensitivity", "threshold", "darker", "brighter", "min_area", "window", "live",
                   "roi", "background", "gap")),
    Conflict(("batch",), lambda o: STANDARD_STREAM in o.inputs,
             "", "batch reads files, not standard input; use estimate for a stream"),
    Conflict(("view",), lambda o: o.is_stream,
             "", "view goes back and forth in its input, so save the stream to a file"),
    Conflict(("batch", "evaluate"), lambda o: o.any("jobs") and o.any("scheduler"),
             "jobs", "does not apply with a scheduler; its workers set the number"),
    Conflict(("evaluate",),
             lambda o: o.results and not o.any("method kernel gamma rank refine paper")
             and (o.any("jobs scheduler start end fps max_frames channel")
                  or o.align is not None or o.device != "auto"),
             "results", "scores finished images, so --jobs, --start and the other options for "
             "estimating do not apply without --method"),
)
# fmt: on


def refuse_conflicts(task: Task, options: Mapping[str, Any]) -> None:
    """Raise the first conflict among a task's options.

    The extra option `is_stream` describes the input.
    """
    given = Given(options)
    for conflict in CONFLICTS:
        if task in conflict.tasks and conflict.holds(given):
            message = conflict.message.format(method=given.method, kernel=given.kernel)
            raise OptionError(conflict.names, message)
