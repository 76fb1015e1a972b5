"""`bgmodel estimate`."""

from pathlib import Path
from typing import Annotated, Unpack

from typer import Option

from bgmodel.errors import SettingError
from bgmodel.options import EstimateOptions
from bgmodel.settings import Model, Reading
from bgmodel.text import counted

from . import flags
from .terminal import Terminal


def estimate(
    inputs: flags.Inputs,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="A PNG, JPEG or TIFF file. Default: <name>_background.png."),
    ] = None,
    confidence: Annotated[
        Path | None, Option(help="Also write a picture that is dark where the result is doubtful.")
    ] = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **options: Unpack[EstimateOptions],
) -> None:
    """Make a picture of the empty scene.

    \b
    Examples:
      bgmodel estimate video.mp4
      bgmodel estimate photos/ -o clean.tif --confidence support.png
    """
    import numpy as np

    from bgmodel.arrays import rescale
    from bgmodel.background import estimate_source
    from bgmodel.monitor import Monitor
    from bgmodel.outputs import check_image_output, encode_for, write_files
    from bgmodel.sources import footage_name, open_source

    model = Model.of(options, options.get("refine"))
    reading = Reading.of(options)
    if confidence and model.method != "local":
        raise SettingError(f"confidence does not apply to the {model.method} method")
    source = open_source(inputs, reading.channel)
    name = footage_name(inputs[0] if len(inputs) == 1 else inputs[0].parent)
    output = output or Path(f"{name}_background.png")
    check_image_output(output, source.files)
    if confidence:
        check_image_output(confidence, source.files)
        if confidence.resolve() == output.resolve():
            raise SettingError("confidence and output must be different files")

    terminal = Terminal(as_json=as_json, quiet=quiet)
    with terminal.working():
        monitor = Monitor(terminal.progress)
        result = estimate_source(source, model, reading, monitor)
        files = {output: encode_for(output, result.image, monitor)}
        if confidence and result.confidence is not None:
            files[confidence] = encode_for(
                confidence, rescale(result.confidence, np.uint8), monitor
            )
        write_files(files)

    if result.aligned and options.get("align") is None:
        terminal.note(flags.ALIGNED)
    if result.frames_used == 1:
        terminal.note("nothing can be removed from a single frame")
    terminal.say(f"Wrote {output} from {counted(result.frames_used, 'frame')}")
    terminal.document({"output": str(output), **result.summary(), "warnings": terminal.warnings})
