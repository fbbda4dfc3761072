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
_HEADERS_OF_STATUS = {
    "201": {"Location": _LOCATION},
    "202": {"Location": _LOCATION, "Retry-After": _RETRY_AFTER},
    "429": {"Retry-After": _RETRY_AFTER},
    "503": {"Retry-After": _RETRY_AFTER},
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
        for field in component.get("properties", {}).values():
            _describe_union_default(field)
    return schema


def _declare_headers(operation: dict[str, Any]) -> None:
    can_wait = any(each["name"] == "prefer" for each in operation.get("parameters", []))
    for status, response in operation["responses"].items():
        headers = dict(_HEADERS_OF_STATUS.get(status, {}))
        if can_wait and status.startswith("2"):
            headers |= {"Retry-After": _RETRY_AFTER, "Preference-Applied": _APPLIED}
        if headers:
            response["headers"] = headers


def _describe_union_default(field: dict[str, Any]) -> None:
    """Generators drop a whole model whose union defaults to an object, so such a default is put in words."""
    if ("oneOf" in field or "anyOf" in field) and isinstance(field.get("default"), dict):
        default = ", ".join(f"{name} {value}" for name, value in field.pop("default").items())
        field["description"] = f"{field.get('description', '')} By default: {default}.".lstrip()
