"""Define `bgmodel score`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

import bgmodel

from . import flags
from .terminal import Terminal


def score(
    truth: Annotated[Path, Argument(metavar="TRUTH", help="The true background.")],
    result: Annotated[Path, Argument(metavar="RESULT", help="The estimated background.")],
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Compare a background with the truth.

    The metrics are SBMnet's. Lower is better for AGE, pEPs and pCEPs, and higher for the others.

    \b
    Example:
      bgmodel score truth.png video_background.png
    """
    scores = bgmodel.score(truth, result)
    terminal = Terminal(as_json=as_json, quiet=quiet)
    terminal.table(None, scores.titles(), [(scores.formatted(), False)])
    terminal.document(asdict(scores))
