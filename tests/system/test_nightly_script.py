"""How the nightly script calls the program, for which a shell script stands in."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts/nightly"
ECHO = 'printf "%s|" "$@"; echo'

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


@pytest.fixture
def start(tmp_path):
    def start(program_text, *arguments, script=SCRIPT):
        program = tmp_path / "program"
        if program_text is not None:
            program.write_text(f"#!/bin/sh\n{program_text}\n")
            program.chmod(0o755)
        return subprocess.Popen(
            [script, *arguments],
            cwd=tmp_path,
            env=os.environ | {"CNOSSOS_GRID": str(program)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    return start


def write_map(folder, *more, text="old"):
    folder.mkdir(parents=True)
    for name in ("run.json", "levels.nc", *more):
        (folder / name).write_text(text)


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("# transmission = false", "--transmission"),
        ("[cache]\ntransmission=false", "--no-transmission"),
        ("cache = { transmission = false }", "--no-transmission"),
    ],
)
def test_each_option_goes_to_its_command(start, tmp_path, text, flag):
    (project := tmp_path / "a project.toml").write_text(text)
    for_diff = ["--history-receiver", "--a $b *", "--alert-db=1"]
    night = start(ECHO, project, "f", "--fresh", *for_diff, "--threads", "1")
    assert [line.split("|")[:-1] for line in night.communicate()[0].splitlines()] == [
        ["run", str(project), "--out", "f/out", flag, "--fresh", "--threads", "1"],
        ["diff", "f/out", "f/out", "--history", "f/history", *for_diff],
    ]
    assert night.returncode == 0


@pytest.mark.parametrize("install", [shutil.copy, os.symlink])
def test_it_works_away_from_the_checkout(start, tmp_path, install):
    install(SCRIPT, script := tmp_path / "noise-at-night")
    assert start(ECHO, "p", "f", script=script).communicate()[0].startswith("run|p|")


def test_the_last_map_replaces_all_of_the_one_before(start, tmp_path):
    write_map(tmp_path / "f/out")
    write_map(previous := tmp_path / "f/previous", "exposure.csv", "notes.txt", text="older")
    assert "diff|f/previous|f/out|--out|f/change|" in start(ECHO, "p", "f").communicate()[0]
    kept = {file.name: file.read_text() for file in previous.iterdir()}
    assert kept == {"run.json": "old", "levels.nc": "old", "notes.txt": "older"}


@pytest.mark.parametrize(
    ("program_text", "arguments", "status", "words"),
    [(ECHO, ["p"], 2, "usage:"), (None, ["p", "f"], 127, "or set CNOSSOS_GRID")],
)
def test_a_wrong_call_is_explained(start, program_text, arguments, status, words):
    night = start(program_text, *arguments)
    assert words in night.communicate()[0]
    assert night.returncode == status


def test_ending_the_script_ends_the_run_and_leaves_no_copies(start, tmp_path):
    write_map(tmp_path / "f/out")
    night = start("echo started; exec sleep 600", "p", "f")
    assert night.stdout.readline() == "started\n"
    night.terminate()
    night.communicate(timeout=60)  # the run holds the pipe too
    assert night.returncode == 143
    assert [path.name for path in (tmp_path / "f").iterdir()] == ["out"]
