"""Turn pydantic's validation errors into messages about the project file."""

import difflib
import json
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

_FORMS = ("<number>", "<list>")  # of a value, which pydantic lists among the keys


def explain_errors(error: ValidationError, root: type[BaseModel]) -> list[str]:
    """One message per problem, each naming its key."""
    return list(dict.fromkeys(_explain(problem, root) for problem in error.errors()))


def _explain(problem: Mapping[str, Any], root: type[BaseModel]) -> str:
    keys = [part for part in problem["loc"] if isinstance(part, str) and part not in _FORMS]
    name, kind, value = ".".join(keys), problem["type"], problem["input"]
    table = table_at(root, keys[:-1])
    if kind == "extra_forbidden" and table is not None:
        return f"unknown key `{name}`; {_suggest_key(keys[-1], table, root)}"
    if kind == "missing":
        return f"`{name}` is missing; add it"
    if kind == "model_type":
        return f"`{name}` must be a table; write [{name}] with its keys below"
    if kind == "value_error":
        reason = str(problem["ctx"]["error"])
    else:
        reason = problem["msg"].replace("Input should", "it must")
        unit = table.model_fields[keys[-1]].description if table is not None else None
        reason += f" ({unit})" if unit else ""
    if isinstance(value, str | int | float | list):
        name += f" = {json.dumps(value, default=str, ensure_ascii=False)}"
    return f"`{name}`: {reason}" if name else reason


def _suggest_key(key: str, table: type[BaseModel], root: type[BaseModel]) -> str:
    known = list(table.model_fields)
    if key in root.model_fields:
        return "it belongs at the top of the file, before the first table"
    for name in root.model_fields:
        other = table_at(root, [name])
        if other is not None and key in other.model_fields:
            return f"it belongs in [{name}]"
    if nearest := difflib.get_close_matches(key.lower(), known, n=1):
        return f"did you mean `{nearest[0]}`?"
    return f"the known keys there are {', '.join(known)}"


def table_at(model: type[BaseModel], keys: Sequence[str]) -> type[BaseModel] | None:
    if not keys:
        return model
    annotation = model.model_fields[keys[0]].annotation
    for option in (annotation, *get_args(annotation)):
        if isinstance(option, type) and issubclass(option, BaseModel):
            return table_at(option, keys[1:])
    return None
