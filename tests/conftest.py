import json
import os
import pickle
import signal
from dataclasses import dataclass

import pytest
from bgmodel.cli.main import run
from hypothesis import settings
from media import write_video
from scenes import backdrop, crossing

from bgmodel.tools.batch import runner, workers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and the commands that the tests interrupt would too.
signal.signal(signal.SIGINT, signal.default_int_handler)
# For pytest's workers, which share the cores: a thread that spins while it waits holds up another.
os.environ.update(
    OMP_WAIT_POLICY="passive",
    OPENBLAS_THREAD_TIMEOUT="4",
    OPENCV_THREAD_POOL_ACTIVE_WAIT_MAIN="0",
    OPENCV_THREAD_POOL_ACTIVE_WAIT_WORKER="0",
    NUMPY_MADVISE_HUGEPAGE="0",  # as the command has it
)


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


@pytest.fixture(autouse=True)
def batches_in_this_process(request, monkeypatch):
    """Starting a worker takes longer than most tests. Slow ones, and `--jobs`, get real workers."""

    def dispatch(stage, work, tasks, jobs, scheduler):
        if jobs or scheduler or request.node.get_closest_marker("slow"):
            return workers.dispatch(stage, work, tasks, jobs, scheduler)
        return [(task, work(pickle.loads(pickle.dumps(task)))) for task in tasks]

    monkeypatch.setattr(runner, "dispatch", dispatch)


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
