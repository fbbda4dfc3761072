"""Complete the OpenAPI schema with what routes do not declare one by one, for generated clients."""

from typing import Any

from service.api.problems import Problem

_SECURITY_SCHEMES = {
    "apiKey": {"type": "http", "scheme": "bearer"},
    "apiKeyHeader": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}
_LOCATION = {"description": "The address of what was made.", "schema": {"type": "string"}}
_RETRY_AFTER = {"description": "Seconds to wait before asking again.", "schema": {"type": "integer"}}
_APPLIED = {"description": "The `wait` that was granted.", "schema": {"type": "string"}}
_TABLE_HEADERS = {
    "Link": {"description": "The next page, if there is one.", "schema": {"type": "string"}},
    "X-Warnings": {
        "description": "For CSV, the codes of the table's warnings.",
        "schema": {"type": "string"},
    },
}
_HEADERS_OF_STATUS = {
    "201": {"Location": _LOCATION},
    "202": {"Location": _LOCATION, "Retry-After": _RETRY_AFTER},
    "429": {"Retry-After": _RETRY_AFTER},
    "503": {"Retry-After": _RETRY_AFTER},
}
# Beside the key, it matters whether these fields were given at all. Any field overrides a published plan.
_ABSENT_UNLESS_GIVEN = {
    "plan": (),
    "round_trip_efficiency": ("charge_efficiency", "discharge_efficiency"),
    "reserve_soc": ("initial_soc",),
    "seasonal_temperature": ("air_temperature_c",),
}


def complete_schema(schema: dict[str, Any]) -> dict[str, Any]:
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}", mode="serialization")
    components = schema["components"]["schemas"]
    components |= problem.pop("$defs") | {"Problem": problem}
    schema["components"]["securitySchemes"] = _SECURITY_SCHEMES
    schema["security"] = [{}, *({name: []} for name in _SECURITY_SCHEMES)]
    for methods in schema["paths"].values():
        for operation in methods.values():
            _declare_headers(operation)
    for component in components.values():
        if component.get("additionalProperties") is False:  # a part of a request
            _adapt_defaults(component.get("properties", {}))
    return schema


def _declare_headers(operation: dict[str, Any]) -> None:
    can_wait = any(each["name"] == "prefer" for each in operation.get("parameters", []))
    for status, response in operation["responses"].items():
        headers = dict(_HEADERS_OF_STATUS.get(status, {}))
        if operation["operationId"] == "upload_meters":  # it makes many
            headers.pop("Location", None)
        if operation["operationId"].startswith("get_batch_results") and status == "200":
            headers |= _TABLE_HEADERS
        if can_wait and status.startswith("2"):
            headers |= {"Retry-After": _RETRY_AFTER, "Preference-Applied": _APPLIED}
        if headers:
            response["headers"] = headers


def _adapt_defaults(fields: dict[str, Any]) -> None:
    """A generated client sends every default that it sees as though its user had given it.

    Where that would change the answer, the default moves into a union's branch, where generators ignore it.
    """
    affected = [
        name for other, names in _ABSENT_UNLESS_GIVEN.items() if other in fields for name in names or fields
    ]
    for name, field in fields.items():
        _describe_union_default(field)
        # A default sent under a deprecated name would clash with a value under the present one.
        if (name in affected or field.get("deprecated")) and field.get("default") is not None:
            if "anyOf" in field:
                field["anyOf"][0]["default"] = field.pop("default")
            else:
                words = {
                    part: field.pop(part) for part in ("title", "description", "deprecated") if part in field
                }
                fields[name] = words | {"anyOf": [field]}


def _describe_union_default(field: dict[str, Any]) -> None:
    """Generators drop a whole model whose union defaults to an object, so such a default is put in words."""
    if ("oneOf" in field or "anyOf" in field) and isinstance(field.get("default"), dict):
        default = ", ".join(f"{name} {value}" for name, value in field.pop("default").items())
        field["description"] = f"{field.get('description', '')} By default: {default}.".lstrip()
