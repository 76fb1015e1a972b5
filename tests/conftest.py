import json
import signal
from dataclasses import dataclass

import pytest
from bgmodel.cli.main import run
from hypothesis import settings
from media import write_video
from scenes import backdrop, crossing

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and the commands that the tests interrupt would too.
signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, status, *words):
        """Whether the command ended with this status and one line that has all the words."""
        (line,) = self.err.splitlines()
        return self.status == status and not self.out and all(str(word) in line for word in words)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the command line in this process, in the test's folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        return Run(status, *capfd.readouterr())

    return command


@pytest.fixture
def scene():
    return backdrop()


@pytest.fixture
def video(tmp_path, scene):
    return write_video(tmp_path / "walk.mp4", crossing(scene))
