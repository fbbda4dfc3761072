"""Whether a text names a field, and whether a request has one."""

import functools
import re

# An underscore in a time zone, such as America/New_York, is no field's.
_FIELD_NAME = re.compile(r"`|(?<![\w/])[a-z0-9]*_\w*|\b[a-z]{2,}\.[a-z]{2,}")


def field_names_in(text):
    return _FIELD_NAME.findall(text)


@functools.cache
def _schema_of(model):
    return model.model_json_schema()


def has_field(model, path):
    schema = _schema_of(model)

    def leads_on(part, steps):
        if not steps:
            return True
        if "$ref" in part:
            return leads_on(schema["$defs"][part["$ref"].rpartition("/")[2]], steps)
        if branches := part.get("anyOf") or part.get("oneOf"):
            return any(leads_on(branch, steps) for branch in branches)
        inner = part.get("items") if steps[0].isdigit() else part.get("properties", {}).get(steps[0])
        return inner is not None and leads_on(inner, steps[1:])

    return leads_on(schema, path.split("."))
