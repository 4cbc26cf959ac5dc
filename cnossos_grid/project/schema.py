"""The JSON Schema of a project file, made from the classes that check it."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from cnossos_grid.project.file_lists import Listed
from cnossos_grid.project.hints import HINTS
from cnossos_grid.project.land_cover import TABLES
from cnossos_grid.project.model import Project
from cnossos_grid.project.presets import METHOD_DEFAULTS, PRESETS
from cnossos_grid.project.scenarios import CHANGEABLE_LAYERS

Schema = dict[str, Any]

_DRAFT = "http://json-schema.org/draft-07/schema#"  # the newest that editors for TOML all know
_TEXT: Schema = {"type": "string", "minLength": 1}
_VALUE: Schema = {"type": ["string", "number", "boolean"]}
_EPSG_CODE: Schema = {"type": "integer"}


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and a key is its own title."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        found = super().default_schema(schema)
        return {key: each for key, each in found.items() if key != "default" or each is not None}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tuple_schema(self, schema: Any) -> Schema:
        found = super().tuple_schema(schema)
        if same := found.pop("prefixItems", None):  # a later draft's word; all ours are alike
            found["items"] = same[0]
        return found


def project_schema() -> Schema:
    project = Project.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_ForToml
    )
    tables = project.pop("$defs")
    _add_short_forms(project, tables)
    for name, table in {"Project": project, **tables}.items():
        del table["title"]
        table.pop("description", None)
        table["properties"] = {
            key: _described(name, key, each) for key, each in table["properties"].items()
        }
    del project["properties"]["layers"]["default"]
    for name in ("LayerSpec", "JoinSpec"):
        tables[name] = _any_of(tables[name], *tables[name]["properties"]["path"]["anyOf"])
    heading = {"$schema": _DRAFT, "title": "A project file of cnossos-grid"}
    return heading | project | {"required": ["layers"], "definitions": tables}


def _add_short_forms(project: Schema, tables: dict[str, Schema]) -> None:
    """What the validators accept beside the declared types."""
    layer, change = (tables[name]["properties"] for name in ("LayerSpec", "Change"))
    for keys in (project["properties"], layer):
        keys["crs"] = _any_of(_TEXT, _EPSG_CODE)
    listed = {
        "type": "object",
        "properties": {key: layer[key] for key in Listed._fields} | {"path": _TEXT},
        "required": ["path"],
        "additionalProperties": False,
    }
    for keys in (layer, tables["JoinSpec"]["properties"]):
        keys["path"] = _any_of(_TEXT, _list_of(_any_of(_TEXT, listed)))
        keys["ignore"] = _any_of(_TEXT, keys["ignore"])
        code = keys["no_data"]["additionalProperties"]["items"]
        codes = _any_of(code, {"type": "array", "items": code})
        keys["no_data"] = _any_of(codes, keys["no_data"] | {"additionalProperties": codes})
    layer["join"] = _any_of(layer["join"], layer["join"]["items"])
    layer["classes"]["anyOf"][0] = {"enum": list(TABLES)}
    weather, scenario = (tables[name]["properties"] for name in ("Weather", "Scenario"))
    favourable = weather["favourable"]
    weather["favourable"] = _any_of(favourable["items"]["oneOf"][0], favourable)
    del favourable["description"], favourable["default"]
    scenario["changes"] = _one_or_several(scenario["changes"]["items"])
    change["layer"], change["ids"] = {"enum": list(CHANGEABLE_LAYERS)}, _one_or_several(_VALUE)
    change["where"]["additionalProperties"] = _one_or_several(_VALUE)
    change["set"]["additionalProperties"] = _VALUE


def _described(table: str, key: str, schema: Schema) -> Schema:
    hint = HINTS[table][key]
    schema.pop("format", None)  # "path", which no draft knows
    if "$ref" in schema:  # beside which this draft ignores all else
        schema = {"allOf": [{"$ref": schema.pop("$ref")}], **schema}
    others = (*PRESETS.values(), *METHOD_DEFAULTS.values())
    if any(key in each.get(table.lower(), {}) for each in others):
        hint += " The default depends on `preset` and `method`."
    return schema | {"description": hint}


def _any_of(*forms: Schema) -> Schema:
    return {"anyOf": list(forms)}


def _list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item, "minItems": 1}


def _one_or_several(item: Schema) -> Schema:
    return _any_of(item, _list_of(item))
