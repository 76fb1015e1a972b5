"""The server of `bgmodel view`, within the test's own process."""

import threading
from contextlib import closing, contextmanager
from pathlib import Path

from bgmodel.core.settings import Reading
from bgmodel.io.sources import open_footage
from bgmodel.tools.view.scene import Command
from bgmodel.tools.view.server import listening_server
from bgmodel.tools.view.session import Session


@contextmanager
def served(path, output=None, **options):
    """Give a session that has begun its work, and the address of its page."""
    source = open_footage(path, Reading.of(options))
    with closing(
        Session(Command([Path(path)], source, options, output and Path(output)))
    ) as session:
        server, address = listening_server(session)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            session.start()
            yield session, address
        finally:
            server.shutdown()
