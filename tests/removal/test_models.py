"""The real models, and the way to them."""

import http.server
import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np
import pytest
from figures import write_model
from media import read_picture, write_folder
from scenes import noisy
from skimage import data

import bgmodel
from bgmodel.core.options import DETECTOR
from bgmodel.removal import Removal
from bgmodel.removal.detection import finder
from bgmodel.removal.detection.detector import Detector
from bgmodel.removal.detection.hub import REVISIONS
from bgmodel.removal.remover import check_models
from bgmodel.subspace.lowrank import devices

pytest.importorskip("transformers", reason="needs the detect extra")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def models():
    try:
        check_models(Removal.of({"remove": "person"}), load=False)
    except bgmodel.UnavailableError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def portrait():
    return noisy([cv2.resize(data.astronaut(), (256, 256), interpolation=cv2.INTER_AREA)] * 2)


def test_the_astronaut_goes_and_the_flag_stays(models, portrait):
    result = bgmodel.estimate(portrait, remove=["person", "zebra"])
    face, suit, flag = np.s_[45:75, 100:125], np.s_[130:180, 50:120], np.s_[10:60, 5:35]
    assert result.filled[face].all() and result.filled[suit].all()
    assert not result.filled[flag].any()
    assert np.abs(result.image[flag] - portrait[0][flag].astype(int)).mean() < 3
    assert result.notes[0].startswith("found no zebra")


def test_a_batch_takes_names(cli, models, portrait):
    write_folder(Path("portrait"), portrait[:1].repeat(2, axis=0))
    run = cli(
        "batch", "portrait", "-o", "out", "--remove", "person", "--no-fill", "--device", "cpu"
    )
    assert "portrait: no frame shows" in run.err
    assert not read_picture(Path("out/portrait_background.png"))[45:75, 100:125, 3].any()
    assert cli("batch", "portrait", "-o", "out", "--remove", "people").refused(2, "person")


def test_a_gpu_without_room_for_the_models_is_no_fault_of_their_files(models, monkeypatch):
    import torch

    def to(model, device, **options):
        if device != "cpu":
            raise torch.OutOfMemoryError("CUDA out of memory")
        return move(model, device, **options)

    move = torch.nn.Module.to
    monkeypatch.setattr(torch.nn.Module, "to", to)
    monkeypatch.setattr(devices, "_gpu_likely", lambda: True)
    monkeypatch.setattr(devices, "_available", lambda _: True)
    finder._models.cache_clear()
    assert finder.Finder(Removal.of({"remove": "person"})).missing() == ["person"]
    with pytest.raises(bgmodel.UnavailableError, match=r"cuda failed .* use --device cpu"):
        finder.Finder(Removal.of({"remove": "person", "device": "cuda"}))


def test_a_folder_that_holds_no_detector_gets_one_line(cli, video):
    flags = "--detector", write_model(Path("model")), "--outliner", "model"
    assert cli("estimate", video, "--remove", "dog", *flags).refused(1, "cannot be loaded as a det")


class Hub(http.server.BaseHTTPRequestHandler):
    """Serves one model of 3 MB, whose weights are no good."""

    files = (
        ("config.json", b'{"id2label": {"0": "person"}}'),
        ("model.safetensors", bytes(3 * 10**6)),
    )

    def do_HEAD(self):
        self.server.asked.append(f"{self.path} {self.headers['User-Agent']}")
        if "gated" in self.path:
            self.send_response(401)
            self.send_header("X-Error-Code", "GatedRepo")
            self.end_headers()
            return b""
        name = self.path.rpartition("/")[2]
        listed = ",".join(f'{{"rfilename": "{file}"}}' for file, _ in self.files)
        body = dict(self.files).get(
            name, f'{{"id": "a/b", "sha": "{"1" * 40}", "siblings": [{listed}]}}'.encode()
        )
        if "/tree/" in self.path:
            body = (
                str(
                    [
                        {"type": "file", "path": f, "size": len(b), "oid": "2" * 40}
                        for f, b in self.files
                    ]
                )
                .replace("'", '"')
                .encode()
            )
        self.send_response(200)
        self.send_header("X-Repo-Commit", "1" * 40)
        self.send_header("ETag", f'"{len(body)}"')
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return body

    def do_GET(self):
        self.wfile.write(self.do_HEAD())

    def log_message(self, *_):
        pass


@pytest.fixture
def hub():
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def fetch(hub, cache, name, model="a/b", offline=False):
    """The lines of a process that gets the models, since the client reads its address at import."""
    script = (
        "import sys; from bgmodel import BgmodelError; from bgmodel.removal import Removal\n"
        f"removal = Removal.of(dict(remove={name!r}, detector={model!r}, outliner={model!r}))\n"
        "from bgmodel.removal.remover import check_models\n"
        "try: check_models(removal, load=False)\n"
        "except BgmodelError as error: sys.exit(str(error))"
    )
    address = f"http://127.0.0.1:{hub.server_address[1]}"
    settings = {"HF_ENDPOINT": address, "HF_HUB_CACHE": str(cache), "NO_PROXY": "127.0.0.1"}
    environment = os.environ | settings | {"HF_HUB_OFFLINE": str(int(offline))}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    return done.stderr.splitlines()


def test_the_first_download_says_what_and_how_large_and_a_wrong_name_spares_it(hub, tmp_path):
    assert "the nearest are person" in fetch(hub, tmp_path, "persno")[0]
    assert not any("safetensors" in request for request in hub.asked)
    (line,) = fetch(hub, tmp_path, "person")
    assert line.startswith("note: downloading a/b (3 MB)")
    assert fetch(hub, tmp_path, "person") == []


def test_an_unreachable_hub_gets_one_line(hub, tmp_path):
    hub.shutdown()
    hub.server_close()
    (line,) = fetch(hub, tmp_path, "person")
    assert line.startswith("cannot get a/b from the Hugging Face hub")


def test_the_hub_is_asked_only_for_files_and_for_a_default_model_at_its_revision(hub, tmp_path):
    fetch(hub, tmp_path, "person", DETECTOR)
    assert hub.asked and all(DETECTOR in each and "torch/" not in each for each in hub.asked)
    assert REVISIONS[DETECTOR] in hub.asked[0] and not any("/main" in each for each in hub.asked)


def test_a_gated_model_says_what_to_do(hub, tmp_path):
    (line,) = fetch(hub, tmp_path, "person", "a/gated")
    assert "accept its terms" in line and "hf auth login" in line


def tiny_detector(folder, dtype="float32", **saving):
    import torch
    import transformers as tf

    backbone = tf.ResNetConfig(
        depths=[1] * 4, hidden_sizes=[8] * 4, embedding_size=8, out_features=["stage4"]
    )
    sizes = {"d_model": 32, "encoder_layers": 1, "decoder_layers": 1, "num_queries": 2}
    config = tf.DetrConfig(backbone_config=backbone, id2label={0: "person", 1: "dog"}, **sizes)
    tf.DetrForObjectDetection(config).to(getattr(torch, dtype)).save_pretrained(folder, **saving)
    tf.DetrImageProcessorPil().save_pretrained(folder)
    return folder


def test_a_cached_model_in_shards_works_offline(hub, tmp_path):
    repository = tmp_path / "models--a--b"
    tiny_detector(repository / "snapshots" / ("1" * 40), max_shard_size="200KB")
    (repository / "refs").mkdir()
    (repository / "refs/main").write_text("1" * 40)
    assert (
        fetch(hub, tmp_path, "person", offline=True)
        == fetch(hub, tmp_path, "dog")
        == hub.asked
        == []
    )


def test_a_checkpoint_in_half_precision_that_asks_for_a_hub_kernel_runs_without(tmp_path, scene):
    config = tiny_detector(tmp_path, "bfloat16") / "config.json"
    kernel = {"attn_implementation": "kernels-community/flash-attn"}
    config.write_text(json.dumps(json.loads(config.read_text()) | kernel))
    detector = Detector(tmp_path, "cpu")
    assert detector._model.config._attn_implementation in ("sdpa", "eager")
    assert len(detector.detect(scene, 0)) == 2


def test_an_apple_gpu_gets_contiguous_weights(tmp_path, monkeypatch):
    import torch

    move = torch.nn.Module.to
    folder = tiny_detector(tmp_path)
    monkeypatch.setattr(torch.nn.Module, "to", lambda model, _, **more: move(model, "cpu", **more))
    assert all(each.is_contiguous() for each in Detector(folder, "mps")._model.parameters())


def test_threads_load_the_models_once(monkeypatch):
    def load(*_):
        loads.append(1)
        time.sleep(0.05)

    loads = []
    for name in ("Detector", "Outliner"):
        monkeypatch.setattr(finder, name, load)
    monkeypatch.setattr(finder, "folder_of", Path)
    removal = Removal.of({"remove": "person", "detector": "on/threads", "device": "cpu"})
    with ThreadPoolExecutor(4) as pool:
        [*pool.map(finder.Finder, [removal] * 4)]
    assert len(loads) == 2
