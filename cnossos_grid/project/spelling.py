"""Project files as people write them: any letter case, stray spaces, numbers in quotes, Windows."""

import re
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from cnossos_grid.project.file_lists import exists, is_pattern
from cnossos_grid.project.messages import table_at
from cnossos_grid.system.long_paths import check_length

_TOKEN = re.compile(r"""#.*|'[^'\n]*'|"(?:\\"(?![ \t]*(?:[,}\]#]|$))|[^"\n])*\"""", re.MULTILINE)
_ESCAPE = re.compile(r'\\(\\|"(?!$)|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})?')
# A drive or a server, followed by a single backslash. Such a path has no escapes, though it may
# have a user's folder such as u12345.
_SINGLE_BACKSLASHES = re.compile(r'"\s*([A-Za-z]:|\\\\(?!u005[cC])[^\\"]+)\\(?!\\|u005[cC]|".)')
_BACKSLASH = re.compile(r'\\(?!"(?!$))')
_DECIMAL_COMMA = re.compile(r"[+-]?(\d+,(\d{1,2}|\d{4,})|0,\d+)")


def keep_backslashes(text: str) -> str:
    """TOML would read "data\\roads" with a carriage return in it, and refuse "C:\\data"."""

    def in_string(token: re.Match[str]) -> str:
        if not token[0].startswith('"'):
            return token[0]
        if _SINGLE_BACKSLASHES.match(token[0]):
            return _BACKSLASH.sub(r"\\\\", token[0])
        return _ESCAPE.sub(lambda escape: escape[0] if escape[1] else "\\\\", token[0])

    return _TOKEN.sub(in_string, text)


def tidy(given: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """What is not recognised stays as it is, for the checks to name."""
    tidied = {}
    for key, value in given.items():
        name = key.strip().lower()
        if name not in model.model_fields or name in tidied or (name != key and name in given):
            tidied[key] = value
        else:
            tidied[name] = _tidy_value(value, name, model)
    return tidied


def _tidy_value(value: Any, name: str, model: type[BaseModel]) -> Any:
    if isinstance(value, list):
        return [_tidy_value(item, name, model) for item in value]
    if isinstance(value, dict) and (table := table_at(model, [name])) is not None:
        if get_origin(model.model_fields[name].annotation) is not dict:
            return tidy(value, table)
        return {key: tidy(v, table) if isinstance(v, dict) else v for key, v in value.items()}
    if not isinstance(value, str):
        return value
    annotation, text = model.model_fields[name].annotation, value.strip()
    for option in (annotation, *get_args(annotation)):
        for choice in get_args(option) if get_origin(option) is Literal else ():
            if str(choice).replace("_", "") == re.sub("[-_ ]", "", text.lower()):
                return choice
    is_text = str in (annotation, *get_args(annotation))
    return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) and not is_text else text


def locate(folder: Path, path: Path, *, any_case: bool = True) -> Path:
    """The file that Windows would find, where there is none by the exact name."""
    check_length(exact := folder / path.expanduser())
    if exists(exact):
        return exact
    found = wanted = folder / Path(str(path).replace("\\", "/")).expanduser()
    if any_case and not exists(wanted):
        found = Path(wanted.anchor)
        for part in wanted.parts[1:]:
            alike = [] if exists(found / part) else _alike(found, part)
            found = alike[0] if len(alike) == 1 else found / part
    return found if exists(found) or is_pattern(found) else wanted


def _alike(folder: Path, name: str) -> list[Path]:
    try:
        return [entry for entry in folder.iterdir() if entry.name.lower() == name.lower()]
    except (OSError, ValueError):
        return []
