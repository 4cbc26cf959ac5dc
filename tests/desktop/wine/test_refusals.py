"""What Windows cannot do is said at once, and the terminal survives any code page."""

import signal
import zipfile

import pytest

import cnossos_grid
from tests.desktop.wine.launching import PYTHON, windows_path

# Wine lets root write anywhere. So this refuses as an access list does, of which `os.access` knows
# nothing on Windows.
IN_LOCKED_FOLDER = """
    import os, sys
    locked = sys.argv.pop(1)
    def refuse(event, arguments):
        creates = event == "os.mkdir" or (event == "open" and arguments[2] & os.O_CREAT)
        if creates and str(arguments[0]).startswith(locked + os.sep):
            refusals.append(arguments[0])
            if len(refusals) > 50:
                os._exit(99)
            raise PermissionError(13, "Permission denied")
    refusals = []
    sys.addaudithook(refuse)
    from cnossos_grid.cli import main
    main()
"""


@pytest.mark.parametrize(
    "command",
    [
        "check {project} --out {locked}",
        r"run {project} --out {locked}\new",
        r"emission {project} --out {locked}\power.csv",
        "explain {project} --at 500020 5700040 --out {locked}",
        "demo {locked} --size 300",
        "from-osm town.osm {locked}",
        r"init {roads} --out {locked}\project.toml",
        "plan {project} --out {locked}",
        "compare {project} --methods cnossos bub --out {locked}",
        "section {project} --line 500050 5700000 500050 5700080 --out {locked}",
        "size-barrier {project} --line {roads} --target 60 --out {locked}",
        "diff {map} {map} --out {locked}",
        "diff {map} {map} --history {locked}",
        r"schema {locked}\schema.json",
        r"qgis-plugin {locked}\plugin.zip",
    ],
)
def test_a_folder_that_refuses_new_files(wine, work, street, command):
    paths = {"project": street, "roads": street.with_name("roads.gpkg"), "locked": work}
    if "{map}" in command:
        cnossos_grid.update(street, out=paths.setdefault("map", street.with_name("out")))
    words = command.format_map({key: windows_path(path) for key, path in paths.items()}).split()
    done = wine.python(IN_LOCKED_FOLDER, work, *words, status=2)
    assert "cannot write" in done.stderr
    assert "Permission denied" in done.stderr


@pytest.mark.parametrize(
    ("out", "words"),
    [
        ("x" * 200, "Windows allows 179 here; use a shorter one"),
        ("\\".join(["x" * 100] * 3), "Windows allows 259 here; use a shorter one"),
        ("aux", "keeps the name aux for a device"),
        ("12:30", "Windows allows no ':'"),
        ('My town"', "leave out a backslash before the closing quote"),
        (r"Q:\out", "Q:\\"),
    ],
    ids=["no room", "too long", "device", "colon", "quote", "no drive"],
)
def test_a_path_that_windows_does_not_take(wine, work, street, out, words):
    done = wine.program("run", street, "--out", out, cwd=work, status=2)
    assert words in done.stderr
    assert "receivers" not in done.stdout
    assert not list(work.iterdir())


def test_our_own_names_fit_into_the_longest_folder_allowed(wine, work, street):
    out = work / ("x" * (179 - len(windows_path(work)) - 1))
    street.write_text(street.read_text() + "spacing = 20\n[exposure]\nenabled = true\n")
    code = """
        import os, sys, cnossos_grid
        seen = []
        def note(event, arguments):
            if event in ("open", "os.mkdir", "os.rename"):
                seen.extend(str(each) for each in arguments[:2] if sys.argv[2] in str(each))
        sys.addaudithook(note)
        for _ in range(2):
            cnossos_grid.update(sys.argv[1], out=sys.argv[2], transmission=True)
        print(max(map(len, seen)))
    """
    assert 240 < int(wine.python(code, street, out).stdout) <= 259


@pytest.mark.parametrize("encoding", ["", "cp850", "cp1252", "ascii"])
def test_messages_and_help_in_any_code_page(wine, encoding):
    options = {"env": {"PYTHONIOENCODING": encoding}, "encoding": encoding or "utf-8"}
    assert "FILE" in wine.program("init", "--help", **options).stdout
    said = wine.program("check", r"C:\町.toml", status=2, **options).stderr
    assert ("C:\\\\u753a.toml" if encoding else r"C:\町.toml") + ": there is no such" in said


def test_ctrl_c_ends_a_run_and_leaves_no_results(wine, work, street):
    street.write_text(street.read_text() + "spacing = 0.25\n")
    command = "-P", "-m", "cnossos_grid", "run", street, "--out", work, "--threads", "1"
    with wine.start(PYTHON, *command) as process:
        assert any(line.startswith("0 of") for line in process.stdout)
        process.send_signal(signal.SIGINT)  # which Wine hands on as Ctrl-C
        said = process.communicate()[1]
    assert process.returncode == 130, said
    assert "Traceback" not in said
    assert not list(work.glob("*.tif"))


def test_an_archive_writes_to_no_device(wine, work):
    with zipfile.ZipFile(work / "roads.zip", "w") as archive:
        archive.writestr("data/con.csv", "WKT,AADT")
    (work / "project.toml").write_text('[layers]\nroads = "roads.zip"\n')
    said = wine.program("check", work / "project.toml", status=2).stderr
    assert "keeps the name con.csv for a device" in said
