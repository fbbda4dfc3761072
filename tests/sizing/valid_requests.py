"""Build requests that pass every check, from a method's example and its schema.

A request made at random is nearly always refused, so it never reaches a solver. This changes one field of a
valid request at a time, and keeps the change only if the request is still accepted. New fields are found
in the schema, so they are covered without a word here.
"""

import copy
import math
import random
from datetime import date, timedelta

from sizing.core.schema import LARGEST_NUMBER

_SIZES = (0.01, 0.1, 0.5, 1, 2, 5, 10, 30, 100, 1000)
_FACTORS = (0, 0.1, 0.5, 0.9, 1.1, 2, 10)
_TEXTS = ("Europe/Berlin", "Australia/Sydney", "America/Los_Angeles", "00:00", "06:30", "17:00", "24:00")
_TEXTS += ("01-01", "02-29", "10-31", "DE", "US", "a name")


class RequestBuilder:
    def __init__(self, model, seed):
        self._schema = model.model_json_schema()
        self._chance = random.Random(seed)

    def build(self, example, is_accepted, changes):
        request, made = copy.deepcopy(example), 0
        for _ in range(12 * changes):
            changed = self._change(self._schema, copy.deepcopy(request))
            if changed != request and is_accepted(changed):
                request, made = changed, made + 1
            if made == changes:
                break
        return request

    def _forms(self, shape):
        if "$ref" in shape:
            beside = {name: part for name, part in shape.items() if name != "$ref"}
            return self._forms(self._schema["$defs"][shape["$ref"].rpartition("/")[2]] | beside)
        options = shape.get("anyOf") or shape.get("oneOf")
        return [form for each in options for form in self._forms(each)] if options else [shape]

    def _change(self, shape, value):
        """The value with one field, however deep, changed."""
        forms = [form for form in self._forms(shape) if form.get("type") != "null"]
        if isinstance(value, dict) and self._chance.random() < 0.9:
            for form in forms:
                if (fields := form.get("properties")) and value.keys() <= fields.keys():
                    name = self._chance.choice([*fields, *value])
                    if name in value and self._chance.random() < 0.1:
                        return {other: part for other, part in value.items() if other != name}
                    return value | {name: self._change(fields[name], value.get(name))}
        if isinstance(value, list) and value and self._chance.random() < 0.6:
            for form in forms:
                if "items" in form:
                    index = self._chance.randrange(len(value))
                    return [*value[:index], self._change(form["items"], value[index]), *value[index + 1 :]]
        return self._draw(self._chance.choice(forms), shape.get("default") if value is None else value)

    def _draw(self, form, usual):
        chance = self._chance
        if "const" in form or "enum" in form:
            return chance.choice(form.get("enum") or [form["const"]])
        match form.get("type"):
            case "boolean":
                return chance.random() < 0.5
            case "number" | "integer":
                return self._number(form, usual)
            case "string" if form.get("format", "").startswith("date"):
                day = date(2025, 1, 1) + timedelta(chance.randrange(-200, 500))
                return f"{day}T00:00" if form["format"] == "date-time" else str(day)
            case "string":
                return chance.choice(_TEXTS)
            case "array":
                least = form.get("minItems", 0)
                count = min(chance.choice([least, least + 1, least + 2]), form.get("maxItems", math.inf), 48)
                return [
                    self._change(each, None) for each in form.get("prefixItems") or [form["items"]] * count
                ]
            case "object":
                fields, required = form.get("properties", {}), form.get("required", [])
                names = [name for name in fields if name in required or chance.random() < 1.5 / len(fields)]
                return {name: self._change(fields[name], None) for name in names}
        return None

    def _number(self, form, usual):
        """A bound, or a value of a believable size."""
        low = form.get("minimum", form.get("exclusiveMinimum", -LARGEST_NUMBER))
        high = form.get("maximum", form.get("exclusiveMaximum", LARGEST_NUMBER))
        choices = [bound for bound in (low, high) if abs(bound) < LARGEST_NUMBER]
        if high - low <= 1000:
            choices += [round(self._chance.uniform(low, high), 3) for _ in range(4)]
        if isinstance(usual, int | float) and usual:
            choices += [usual * factor for factor in _FACTORS]
        elif high - low > 1000:
            choices += [*_SIZES, -0.1]
        number = min(max(self._chance.choice(choices), low), high)
        return round(number) if form["type"] == "integer" else number
