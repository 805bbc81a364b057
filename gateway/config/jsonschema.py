"""The site file as a JSON Schema. It serves completion in editors; `check` has the last word."""

from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import models_json_schema

from gateway.config.assemble import Composition
from gateway.config.objects import SPECS
from gateway.config.schema import BrokerSpec, EndpointSpec, Head, LinkSpec, NodeSpec, OperatorSpec
from gateway.config.types import Settings

_SECTIONS: dict[str, type[Settings]] = {
    "brokers": BrokerSpec,
    "nodes": NodeSpec,
    "endpoints": EndpointSpec,
    "links": LinkSpec,
    "operators": OperatorSpec,
}


def build_schema(adapters: Mapping[str, type[Settings]]) -> dict[str, Any]:
    models: list[type[Settings]] = [
        Head,
        Composition,
        *_SECTIONS.values(),
        *SPECS.values(),
        *adapters.values(),
    ]
    found, schema = models_json_schema([(model, "validation") for model in models])
    definitions = schema["$defs"]

    def when(key: str, value: str, then: Any) -> dict[str, Any]:
        return {"if": {"properties": {key: {"const": value}}, "required": [key]}, "then": then}

    def named(entry: Any) -> dict[str, Any]:
        # A `!table` looks like text to an editor.
        return {"type": ["object", "string"], "additionalProperties": {"anyOf": [entry, {"type": "null"}]}}

    definitions["EndpointSpec"]["allOf"] = [
        when("adapter", name, {"properties": {"settings": found[model, "validation"]}})
        for name, model in adapters.items()
    ]
    kinds = [when("kind", kind, found[model, "validation"]) for kind, model in SPECS.items()]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ixl-gateway site",
        "type": "object",
        "additionalProperties": False,
        "properties": {
            "version": {"const": 1},
            **definitions.pop("Head")["properties"],
            **definitions.pop("Composition")["properties"],
            **{key: named(found[model, "validation"]) for key, model in _SECTIONS.items()},
            "objects": named(
                {"required": ["kind"], "properties": {"kind": {"enum": list(SPECS)}}, "allOf": kinds}
            ),
            "templates": {"type": "object"},
        },
        "$defs": definitions,
    }
