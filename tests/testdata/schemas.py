"""Holds each JSON message against its channel's schema, and each schema against the rules of Foxglove's parser.

Standard input has a line of JSON for each message: [topic, schema, message].
"""

import json
import sys
from typing import Any

import jsonschema


def check_for_viewers(schema: dict[str, Any], path: str) -> None:
    assert schema.get("type") == "object" and isinstance(schema.get("properties"), dict), f"{path}: an object needs properties"
    for name, field in schema["properties"].items():
        if field.get("type") == "array":
            field = field["items"]
            assert "contentEncoding" not in field, f"{path}.{name}: a list of encoded strings"
        assert field.get("type") in ("boolean", "string", "number", "integer", "object"), f"{path}.{name}: the type {field.get('type')}"
        if field["type"] == "object":
            check_for_viewers(field, f"{path}.{name}")


validators: dict[str, Any] = {}
for line in sys.stdin:
    topic, text, message = json.loads(line)
    if text not in validators:
        jsonschema.Draft202012Validator.check_schema(json.loads(text))
        check_for_viewers(json.loads(text), topic)
        validators[text] = jsonschema.Draft202012Validator(json.loads(text))
        print(topic)
    validators[text].validate(message)
