"""Result folders of format 1 keep opening, whole.

The folders beside this file are never to be edited or made anew. The commits after which they are
named wrote them, and 9f4dc95 wrote format_1/, in /tmp/example, with the commands of `RUNS`.
5383903/few/ is of `evaluate footage -o few --max-frames 3`.
"""

import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from media import files_in

import bgmodel
from bgmodel.tools.batch.records import METHODS_VERSION, Records

FIXTURE = Path(__file__).with_name("format_1")
WRITTEN_IN, WRITTEN_AT = "/tmp/example", 10**18
RECORD = json.loads(min(FIXTURE.glob("batch/.bgmodel/*.json")).read_text())
RUNS = [
    ("format_1", "batch footage -o batch"),
    ("format_1", "evaluate footage -o evaluate"),
    ("f8f89be", "batch footage -o batch"),
    ("f8f89be", "batch footage -o panorama --panorama --max-frames 4 --rank 2"),
    ("f8f89be", "evaluate footage -o evaluate"),
    ("f8f89be", "evaluate cdnet -o masks"),
    ("5383903", "batch footage -o batch --masks --objects --measure --events --activity"),
    ("5383903", "batch footage -o removal --remove 2,2,8,8 --fps 5 --objects --min-area 9"),
    ("5383903", "evaluate footage -o evaluate --method local --method median"),
    ("5383903", "evaluate cdnet -o masks"),
]


def restore(fixture, folder):
    """The fixture as if written here: records hold their inputs' paths and times."""

    def moved(fields):
        paths = {
            key: Path(value) for key, value in fields.items() if str(value).startswith(WRITTEN_IN)
        }
        return fields | {
            key: str(folder / each.relative_to(WRITTEN_IN)) for key, each in paths.items()
        }

    shutil.copytree(fixture, folder, dirs_exist_ok=True)
    for path in (*folder.glob("footage/**/*"), *folder.glob("cdnet/**/*")):
        os.utime(path, ns=(WRITTEN_AT, WRITTEN_AT))
    for path in folder.glob("*/.bgmodel/**/*.json"):
        content = json.loads(path.read_text(), object_hook=moved)
        path.write_text(json.dumps(content))
    return folder


@pytest.fixture
def folder(tmp_path):
    return restore(FIXTURE, tmp_path)


@pytest.mark.parametrize(("fixture", "command"), RUNS)
def test_a_rerun_keeps_every_result(cli, tmp_path, fixture, command):
    restore(FIXTURE.with_name(fixture), tmp_path)
    results = [
        *tmp_path.rglob("*.png"),
        *tmp_path.glob("*/*_*.*"),
        *tmp_path.glob("*/.bgmodel/*.json"),
    ]
    before = [path.read_bytes() for path in results]
    run = cli(*command.split(), "--json")
    videos = (run.json if "videos" in run.json else run.json["settings"][0])["videos"]
    assert (run.status, {video["skipped"] for video in videos}) == (0, {True})
    assert [path.read_bytes() for path in results] == before


def test_batch_keeps_the_results_and_says_that_they_are_older(cli, folder):
    before = files_in(folder)
    run = cli("batch", "footage", "-o", "batch", "--json")
    videos = run.json["videos"]
    assert [(v["skipped"], v["methods_version"]) for v in videos] == [(True, 1)] * 2
    assert [video["frames_read"] for video in videos] == [5, 3]
    (warning,) = run.json["warnings"]
    assert all(words in warning for words in ("2 results", "older", str(Path("batch/.bgmodel"))))
    summaries = [folder / "batch" / name for name in ("summary.csv", "summary.html")]
    assert files_in(folder) == before | {path: path.read_bytes() for path in summaries}

    shutil.rmtree("batch/.bgmodel")
    for skipped in (False, True):
        run = cli("batch", "footage", "-o", "batch", "--json")
        states = {(video["skipped"], video["methods_version"]) for video in run.json["videos"]}
        assert (states, run.json["warnings"]) == ({(skipped, METHODS_VERSION)}, [])


def test_a_table_of_old_and_new_results_names_the_old(cli, folder):
    earlier = json.loads(Path("evaluate/scores.json").read_text())["settings"][0]
    Path("evaluate/local/backgrounds/footage/photos.png").unlink()
    run = cli("evaluate", "footage", "-o", "evaluate", "--json")
    (setting,) = run.json["settings"]
    assert [video["skipped"] for video in setting["videos"]] == [True, False]
    assert setting["overall"] == pytest.approx(earlier["overall"])
    (warning,) = run.json["warnings"]
    assert ("footage/walk" in warning, "footage/photos" in warning) == (True, False)
    assert "older" in Path("evaluate/report.html").read_text("utf-8")


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("a./\0é"),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text("a./\0é"), inner, max_size=2)
    ),
    max_leaves=3,
)
ALTERED = st.builds(lambda key, value: RECORD | {key: value}, st.sampled_from(list(RECORD)), VALUES)


@settings(max_examples=40)
@given(st.binary() | (VALUES | ALTERED).map(json.dumps).map(str.encode) | st.just(b"[" * 99999))
def test_any_record_is_read_whole_or_not_at_all(tmp_path_factory, content):
    records = Records(tmp_path_factory.getbasetemp() / "any")
    records.path("a.png").parent.mkdir(parents=True, exist_ok=True)
    records.path("a.png").write_bytes(content)
    try:
        found = records.all()
    except bgmodel.OutputError as error:
        assert "format version" in str(error)
        return
    for record in found:
        assert record.outputs
        assert isinstance(record.summary["aligned"], bool)
        assert not records.intact(record)


@pytest.mark.parametrize("fixture", ["format_1", "f8f89be"])
def test_an_earlier_batch_gains_masks_and_keeps_what_it_had(cli, tmp_path, fixture):
    restore(FIXTURE.with_name(fixture), tmp_path)
    before = files_in(tmp_path / "batch")
    assert cli("batch", "footage", "-o", "batch", "--masks", "--events").status == 0
    after = files_in(tmp_path / "batch")
    assert before.items() < after.items()
    assert {"walk_masks.mkv", "photos_events.csv", "summary.html"} < {path.name for path in after}


def test_the_rows_of_5383903_are_ranked_with_new_ones_under_names_that_tell_their_settings(
    cli, tmp_path
):
    restore(FIXTURE.with_name("5383903"), tmp_path)
    expected = {"evaluate": ["local", "median", "rival"], "few": ["local-frames3"]}
    for folder, names in expected.items():
        run = cli("evaluate", "footage", "-o", folder, "--method", "global", "--json")
        ranked = [row["setting"] for row in run.json["comparison"] if row["average_rank"]]
        assert ranked == [*names, "global"]
