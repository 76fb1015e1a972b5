"""Define `bgmodel view`."""

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Unpack

from typer import Option

from bgmodel.core.errors import require
from bgmodel.core.options import EstimateOptions
from bgmodel.core.settings import Reading

from . import flags
from .terminal import complain


def view(
    inputs: flags.Inputs,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="Where Save puts the picture. Default: <name>_background.png, or .tif if that "
            "is needed for its depth.",
        ),
    ] = None,
    confidence: Annotated[
        Path | None, Option(help="Also save a picture that is dark where the result is doubtful.")
    ] = None,
    port: Annotated[
        int,
        Option(
            min=0,
            max=65535,
            metavar="N",
            help="The port. Default: any free one.",
            show_default=False,
        ),
    ] = 0,
    open_page: Annotated[
        bool, Option("--open/--no-open", help="Open the page in a browser.")
    ] = True,
    **options: Unpack[EstimateOptions],
) -> None:
    """See the result in a browser, and point at what is wrong.

    The page is served to this machine alone, at the address that is printed. Ctrl-C ends it.
    Needs the view extra.

    \b
    Example:
      bgmodel view video.mp4
    """
    require("flask", extra="view", purpose="view")
    import webbrowser

    from bgmodel.io.sources import open_footage
    from bgmodel.tools.view.scene import Command
    from bgmodel.tools.view.server import listening_server
    from bgmodel.tools.view.session import Session

    source = open_footage(inputs, Reading.of(options))
    session = Session(Command(inputs, source, options, output, confidence))
    server, address = listening_server(session, port)
    try:
        print(address, flush=True)
        complain("note", "the page is at that address until you press Ctrl-C")
        session.start()
        if open_page:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.serve_forever()
    finally:
        server.server_close()
        if not session.close():  # a step that cannot be cancelled; it has written nothing
            sys.stdout.flush()
            os._exit(0)
