"""Commands, their messages and their exit statuses."""

import struct
import subprocess
import sys
import wave
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from media import read_picture, write_folder, write_video
from scenes import crossing, error

import bgmodel
from bgmodel.subspace.lowrank import devices

SAMPLES = Path(__file__).parents[2] / "sample_data"
COMMANDS = ("estimate", "subtract", "shadows", "score", "evaluate", "batch")


@pytest.mark.slow
def test_the_sample_clip(cli):
    run = cli("estimate", SAMPLES / "visitors.mp4", "--confidence", "support.png")
    assert (run.status, run.err) == (0, "")
    assert read_picture("support.png").shape == (270, 480)
    arguments = ("score", SAMPLES / "visitors_truth.png", "visitors_background.png")
    scores = cli(*arguments, "--json").json
    assert list(scores) == ["age", "peps", "pceps", "msssim", "psnr", "cqm"]
    assert scores["age"] < 1
    assert scores["peps"] < 1e-4
    assert f"{scores['psnr']:.2f}" in cli(*arguments).out


def test_a_single_frame_gets_a_note(cli, video):
    assert "single frame" in cli("estimate", video, "--end", 1).err


def test_rank_selects_global_which_reports_its_bound(cli, video):
    document = cli("estimate", video, "--rank", 2, "--json").json
    assert document["method"] == "global"
    assert document["mmd_lower_bound"] == pytest.approx(sum(document["eigenvalues"][2:]) ** 0.5)


def test_quiet_says_nothing_and_missing_folders_are_made(cli, video, scene):
    run = cli("estimate", video, "-o", "new/deeper/out.png", "--quiet")
    assert (run.status, run.out, run.err) == (0, "", "")
    assert error(read_picture("new/deeper/out.png"), scene).mean() < 3


def test_progress_is_drawn_on_a_terminal(cli, video, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Reading" in cli("estimate", video).err


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"\n    bgmodel {command} " in cli(command, "--help").out


def test_help_has_the_everyday_options_first_and_the_papers_last(cli):
    text = cli("estimate", "--help").out.partition("Options:")[2]
    places = [text.index(f" {flag} ") for flag in ("--output", "--remove", "--json", "--kernel")]
    assert places == sorted(places) and "The paper's method" in text


def test_version_and_help_load_nothing_heavy():
    for flag, expected in (("--version", bgmodel.__version__), ("--help", "estimate")):
        command = [sys.executable, "-X", "importtime", "-m", "bgmodel", flag]
        run = subprocess.run(command, capture_output=True, text=True, check=True)
        assert expected in run.stdout
        assert "numpy" not in run.stderr


@pytest.mark.parametrize("name", ["a b", "вид é", "[red]x[b]", "%d", "cam:1", ":smile:"])
@pytest.mark.slow
def test_odd_names_are_plain_files_and_print_literally(cli, tmp_path, scene, name):
    write_video(tmp_path / f"{name}.mp4", crossing(scene, 5))
    assert f"{name}_background.png" in cli("estimate", f"{name}.mp4").out
    assert (tmp_path / f"{name}_background.png").exists()
    write_folder(tmp_path / name, crossing(scene, 3))
    assert cli("subtract", name, "-o", f"{name}.mkv").status == 0
    assert cli("estimate", f"{name}.avi").refused(1, f"{name}.avi")


def test_control_characters_do_not_reach_the_terminal(cli):
    assert cli("estimate", "a\x1b[2J\nb.mp4").refused(1, r"a\x1b[2J\nb.mp4")


def audio_only(path, video):
    with wave.open(str(path), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))


def huge_png(path, video):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", 13000, 13000, 8, 2, 0, 0, 0)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, (header, b"IDAT", b"IEND"))))


def huge_tiff(path, video):
    tifffile.imwrite(path, np.zeros((8, 8), np.uint8), metadata=None)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength"):
            tiff.pages[0].tags[tag].overwrite(60000)


BAD_INPUTS = {
    "missing.mp4": (lambda path, video: None, "No such file"),
    "folder": (lambda path, video: path.mkdir(), "holds n"),
    "sound.wav": (audio_only, "no video stream"),
    "cut.mp4": (lambda path, video: path.write_bytes(video.read_bytes()[:3000]), "index"),
    "empty.mp4": (lambda path, video: path.touch(), "empty file"),
    "notes.txt": (lambda path, video: path.write_text("some words\n" * 999), "not a"),
    "photo.HEIC": (lambda path, video: path.write_bytes(b"\0\0\0\x18ftypheic"), "damaged"),
    "sky.fits": (lambda path, video: path.write_text("SIMPLE  =   T"), "FITS is not supported"),
    "fake.tif": (lambda path, video: path.write_text("not a picture"), "not a readable TIFF"),
    "huge.png": (huge_png, "160 megapixels"),
    "huge.pgm": (lambda path, video: path.write_bytes(b"P5 90000 90000 255 "), "160 megapixels"),
    "huge.tif": (huge_tiff, "160 megapixels"),
    "huge.y4m": (
        lambda path, video: path.write_bytes(b"YUV4MPEG2 W14000 H14000 F25:1\nFRAME\n"),
        "160 megapixels",
    ),
}


@pytest.mark.parametrize("command", ["estimate", "subtract", "shadows"])
@pytest.mark.parametrize("name", BAD_INPUTS)
@pytest.mark.slow
def test_bad_input_gets_one_line_and_leaves_nothing(cli, tmp_path, video, command, name):
    make, cause = BAD_INPUTS[name]
    make(tmp_path / name, video)
    output = "out/a.png" if command == "estimate" else "out"
    assert cli(command, name, "-o", output).refused(1, name, cause)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--start 99", "0 to 23"),
        ("--start 1:30", "0s to 0.96s"),
        ("--start soon", "such as 12.5s"),
        ("--start 5 --end 5", "after start"),
        ("--rank 0", "1 or more"),
        ("--max-frames 0", "1 or more"),
        ("--gamma nan", "finite number above 0"),
        ("--method best", "'local', 'global', 'median'"),
        ("--method local --rank 3", "rank does not apply"),
        ("--method median --refine mmd", "refine does not apply"),
        ("--method median --kernel gauss", "kernel does not apply"),
        ("--kernel pca --gamma 2", "gamma does not apply"),
        ("--method global --confidence c.png", "confidence does not apply"),
        ("-o c.png --confidence c.png", "different files"),
        ("--colour", "--colour"),
    ],
)
def test_wrong_usage(cli, video, options, words):
    assert cli("estimate", video, *options.split()).refused(2, words)


def test_a_missing_gpu(cli, video, monkeypatch):
    monkeypatch.setattr(devices, "_available", lambda device: False)
    assert cli("estimate", video, "--device", "cuda").refused(1, "cuda", "use --device cpu")


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("torch", "estimate --refine mmd", "torch"),
        ("torch", "estimate --device cuda", "torch"),
        ("distributed", "batch -o out --scheduler tcp://127.0.0.1:1", "cluster"),
    ],
)
def test_a_missing_extra(cli, video, monkeypatch, module, arguments, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert cli(*arguments.split(), video).refused(1, "pip install", f"[{extra}]")
