"""The draft as commented TOML. It is read as a project twice, to learn what is still wanting."""

import json
import logging
import os
import re
import textwrap
import tomllib
from contextlib import suppress
from pathlib import Path

from cnossos_grid.draft.candidates import Candidate, find_candidates, find_tables
from cnossos_grid.draft.columns import guess_columns
from cnossos_grid.draft.layers import (
    LAND_COVER_CLASSES,
    Guess,
    Join,
    coordinate_columns,
    guess_layers,
)
from cnossos_grid.features.headings import column_name
from cnossos_grid.features.lookalikes import plain_words
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.formats import city_models
from cnossos_grid.formats.offline import offline
from cnossos_grid.prepare import prepare
from cnossos_grid.project import load_project
from cnossos_grid.project.database import Database, as_database
from cnossos_grid.project.file_lists import as_file_list
from cnossos_grid.project.tables import Layers
from cnossos_grid.version import PROGRAM

_HEAD = f"""# A draft by `{PROGRAM} init`. Each line marked "guess" rests on names and values alone.
# Check those, and then run `{PROGRAM} check` on this file.
"""
_TAIL = """
{grid}
# spacing = 10  # metres between the cells of the map
# bounds = [west, south, east, north]  # by default, 100 m around the data

[propagation]
# ground_g = 0  # outside the ground layer: 0 is paved, and 1 is grass or fields

[exposure]
enabled = {exposure}  # façade levels, the people exposed, and report.html; it needs buildings
"""

_MOST_RIVALS = 6

_log = logging.getLogger("cnossos_grid")


def write_draft(
    files: list[Path], databases: list[Database], path: Path, *, overwrite: bool
) -> None:
    if path.suffix.lower() != ".toml" or path.is_dir():
        raise InputError(f"{path}: a project is a TOML file; name one that ends in .toml")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Name another with --out, or pass --overwrite.")
    opening = Findings(
        errors=[f"{file}: there is no such file." for file in files if not file.exists()]
    )
    opening.raise_errors()
    with offline():
        candidates = find_candidates(files, opening)
    candidates += [table for each in databases for table in find_tables(each, opening)]
    guesses, left = guess_layers(candidates)
    if not guesses:
        raise InputError([*opening.errors, "none of the files looks like a layer. Name GIS files."])
    unused = [f"{_title(each)} is not used: {why}." for each, why in left.items()] + opening.errors

    as_they_are = _findings_of(
        _text(guesses, path.parent, Findings()), path.parent, any_source=True
    )
    text = _text(guesses, path.parent, as_they_are)
    wanting = _findings_of(text, path.parent).errors
    remarks = [*unused, *(f"Still to do: {problem}" for problem in wanting)]
    comments = "".join(f"#\n{_comment(remark)}\n" for remark in remarks)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(_HEAD + comments + text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: cannot write there ({error.strerror}).") from None
    for name, guess in guesses.items():
        _log.info("guess: `%s` is %s, %s", name, _title(guess.candidate), guess.why)
        for join in guess.joins:
            _log.info("guess: %s is joined to it by `%s`", _title(join.table), join.ours)
    for remark in remarks:
        _log.warning("warning: %s", remark)


def _findings_of(text: str, folder: Path, *, any_source: bool = False) -> Findings:
    """With `any_source`, the other layers are read even if the files hold no source."""
    settings, findings = tomllib.loads(text), Findings()
    for layer in settings["layers"].values():
        for file in (layer, *layer.get("join", [])):
            if as_database(file["path"]) is not None:
                continue
            listed = file["path"] if isinstance(file["path"], list) else [file["path"]]
            paths = [os.path.normpath(folder.resolve() / each) for each in listed]
            file["path"] = paths if paths[1:] else paths[0]
    if any_source:
        first = next(iter(settings["layers"].values()))
        settings["layers"].setdefault("roads", {k: v for k, v in first.items() if k != "classes"})
    try:
        project = load_project(settings)
    except InputError as error:
        return Findings(errors=error.problems)
    with suppress(InputError):
        prepare(project, findings)
    return findings


def _text(guesses: dict[str, Guess], folder: Path, as_they_are: Findings) -> str:
    lines = []
    stated = [guess.candidate for guess in guesses.values() if guess.candidate.crs]
    for name in (name for name in Layers.model_fields if name in guesses):
        guess, table = guesses[name], f"layers.{name}"
        own = guess.candidate
        lines += ["", f"[{table}]  # guess, {_one_line(guess.why)}", *_file_lines(own, folder)]
        lines += _place_lines(name, own, stated) + _class_lines(name, own)
        accounts = [
            as_they_are.columns.get(f"{label} ({_source_name(each)})", {})
            for label, each in [(name, own), *((f"{name} join", j.table) for j in guess.joins)]
        ]
        read = [n for each in accounts for names in each.get("read", {}).values() for n in names]
        placing = coordinate_columns(own) if own.kind == "table" else {}
        lines += _column_lines(table, name, own, accounts[0], read, placing)
        for join, account in zip(guess.joins, accounts[1:], strict=True):
            lines += _join_lines(table, join, folder)
            key = {column_name(join.ours): join.theirs}
            lines += _column_lines(f"{table}.join", name, join.table, account, read, key)
    grid = (
        "[grid]  # remove this table to compute the receivers alone"
        if "receivers" in guesses
        else "[grid]"
    )
    return (
        "\n".join(lines)
        + "\n"
        + _TAIL.format(grid=grid, exposure=json.dumps("buildings" in guesses))
    )


def _file_lines(candidate: Candidate, folder: Path) -> list[str]:
    if candidate.is_in_database:
        return [
            f"path = {_quoted(str(candidate.path))}",
            f"layer = {_quoted(candidate.sublayer or '')}",
        ]
    paths = [_quoted(_relative(each, folder)) for each in (candidate.path, *candidate.more)]
    lines = [f"path = {paths[0]}"]
    if candidate.more:
        lines = ["path = [  # guess: tiles of one layer", *(f"  {each}," for each in paths), "]"]
    return [*lines, f"layer = {_quoted(candidate.sublayer)}"] if candidate.sublayer else lines


def _relative(file: Path, folder: Path) -> str:
    """The path is relative if the file is in or beside the project's folder, so both can move."""
    path, folder = file.parent.resolve() / file.name, folder.resolve()
    if path.is_relative_to(folder.parent):
        path = Path(os.path.relpath(path, folder))
    # Or a file named PG:host=… would be taken for a database.
    return "./" * (":" in str(path) and not path.is_absolute()) + path.as_posix()


def _class_lines(name: str, candidate: Candidate) -> list[str]:
    if name == "surface_model" and re.search(r"\bn(dom|dsm)", plain_words(candidate.name)):
        return ['z = "height"  # guess, by its name']
    if (name, candidate.kind) != ("ground", "raster"):
        return []
    for classes, pattern in LAND_COVER_CLASSES.items():
        if re.search(pattern, plain_words(candidate.name)):
            return [f'classes = "{classes}"  # guess, by its name']
    return ["# classes = { 1 = 0, 2 = 1 }  # G for each class of the raster"]


def _place_lines(name: str, candidate: Candidate, stated: list[Candidate]) -> list[str]:
    lines = []
    if candidate.corner and not candidate.crs:
        near = [each for each in stated if each.corner and _distance(each, candidate) < 20_000]
        if near:
            why = f"the file states none, and this is that of {_one_line(_title(near[0]))}"
            lines.append(f"crs = {_quoted(_crs_text(near[0]))}  # guess: {why}")
        else:
            lines.append('# crs = "EPSG:…"  # the file states none, so say which it is')
    if (
        candidate.kind == "table"
        and coordinate_columns(candidate).get("y", "").lower()[:3] == "lat"
    ):
        lines.append('crs = "EPSG:4326"  # guess: degrees of WGS 84')
    is_model = not candidate.is_in_database and city_models.reads(name, candidate.path)
    if candidate.has_z and name != "terrain" and not is_model:
        lines.append(
            '# z = "altitude"  # or "height"; without it, the Z of the geometry is ignored'
        )
    return lines


def _join_lines(table: str, join: Join, folder: Path) -> list[str]:
    why = _one_line(f"its `{join.theirs}` matches `{join.ours}`")
    on = _quoted(column_name(join.ours))
    return ["", f"[[{table}.join]]  # guess: {why}", *_file_lines(join.table, folder), f"on = {on}"]


def _column_lines(
    table: str,
    name: str,
    candidate: Candidate,
    account: dict[str, list[str]],
    read: list[str],
    needed: dict[str, str],
) -> list[str]:
    """A guess is in force only if it has no rival, and our column has no other source."""
    unread = [c for c in candidate.columns if c.heading in account.get("unread", [])]
    unread = [column for column in unread if column.heading not in needed.values()]
    guesses = guess_columns(name, unread, read)
    lines = [
        f"{_key(ours)} = {_quoted(theirs)}  # guess"
        for ours, theirs in needed.items()
        if column_name(theirs) != ours
    ]
    for ours, headings in guesses.items():
        is_free = len(headings) == 1 and ours.lower() not in map(str.lower, read)
        headings = headings[:_MOST_RIVALS]
        rival = "guess" if is_free else "guess, but another column may be this too"
        lines += [f"{'# ' * (not is_free)}{ours} = {_quoted(each)}  # {rival}" for each in headings]
    guessed = {heading for headings in guesses.values() for heading in headings[:_MOST_RIVALS]}
    rest = [column.heading for column in unread if column.heading not in guessed]
    remarks = (
        [_comment(f"Read as they are: {', '.join(account['read'])}")] if account.get("read") else []
    )
    remarks += [_comment(f"Not read: {', '.join(rest)}")] if rest else []
    return [*remarks, *(["", f'[{table}.columns]  # ours = "yours"', *lines] if lines else [])]


def _crs_text(candidate: Candidate) -> str:
    return candidate.crs if isinstance(candidate.crs, str) else str(candidate.crs.to_string())


def _distance(one: Candidate, other: Candidate) -> float:
    assert one.corner and other.corner
    return abs(complex(*one.corner) - complex(*other.corner))


def _source_name(candidate: Candidate) -> str:
    """As in the findings."""
    if candidate.is_in_database:
        return f"{candidate.sublayer} in {candidate.path.name}"
    return as_file_list([candidate.path, *candidate.more]).name


def _title(candidate: Candidate) -> str:
    is_sublayer = bool(candidate.sublayer) and not candidate.is_in_database
    return _source_name(candidate) + f" (layer {candidate.sublayer})" * is_sublayer


def _one_line(text: str) -> str:
    """Users' names must not end a comment or a string, and so become settings."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(text: str) -> str:
    plain = _one_line(text).replace("\\", "\\u005C").replace('"', "\\u0022")
    return f'"{plain}"'


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _quoted(name)


def _comment(text: str) -> str:
    return textwrap.fill(_one_line(text), 98, initial_indent="# ", subsequent_indent="#   ")
