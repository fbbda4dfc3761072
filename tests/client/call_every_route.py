"""Generate a client from a service's schema, and call every route with it: `python call_every_route.py URL`.

It runs in the generator's own environment, so it imports nothing of this project. It prints what it called.
"""

import importlib
import io
import json
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import attrs
import httpx

URL = sys.argv[1]
SCHEMA = httpx.get(f"{URL}/openapi.json", trust_env=False, timeout=120).json()


def generate():
    Path("schema.json").write_text(json.dumps(SCHEMA))
    Path("config.json").write_text('{"post_hooks": []}')
    options = "--path schema.json --config config.json --meta none --output-path generated --fail-on-warning"
    subprocess.run(
        [sys.executable, "-m", "openapi_python_client", "generate", *options.split()],
        check=True,
        stdout=sys.stderr,
    )
    sys.path.insert(0, ".")
    return [importlib.import_module(f"generated{part}") for part in ("", ".models", ".types")]


generated, models, types = generate()
client = generated.Client(URL, timeout=300, raise_on_unexpected_status=True, httpx_args={"trust_env": False})


def model_of(shape):
    return getattr(models, shape["$ref"].rpartition("/")[2].replace("-", ""))


def as_constructed(part):
    """As a user would build it, which also sends every default that the schema declares."""
    if isinstance(part, list):
        return [as_constructed(item) for item in part]
    if not attrs.has(type(part)) or not any(each.init for each in attrs.fields(type(part))):
        return part
    given = {each.name: getattr(part, each.name) for each in attrs.fields(type(part)) if each.init}
    return type(part)(
        **{name: as_constructed(value) for name, value in given.items() if value is not types.UNSET}
    )


def bodies(operation):
    content = operation.get("requestBody", {}).get("content", {})
    if "application/json" in content:
        shape = content["application/json"]["schema"]
        return [{"body": as_constructed(model_of(shape).from_dict(each))} for each in shape["examples"]]
    if "application/octet-stream" in content:
        table = content["application/octet-stream"]["example"].encode()
        form_model = getattr(models, operation["operationId"].title().replace("_", "") + "FilesBody")
        form = form_model([types.File(io.BytesIO(table), "meter.csv")])
        return [{"body": types.File(io.BytesIO(table))}, {"body": form}]
    return [{}]


def assert_same(parsed, sent, where):
    if isinstance(sent, dict):
        assert parsed.keys() == sent.keys(), where
        for name in sent:
            assert_same(parsed[name], sent[name], f"{where}.{name}")
    elif isinstance(sent, list):
        for item, original in zip(parsed, sent, strict=True):
            assert_same(item, original, where)
    elif parsed != sent:
        assert datetime.fromisoformat(parsed) == datetime.fromisoformat(sent), where


def call(operation, **arguments):
    """The parsed answer, which must hold all that was sent; None if the job is of another kind."""
    name = operation["operationId"]
    answer = importlib.import_module(f"generated.api.{operation['tags'][0]}.{name}").sync_detailed(
        client=client, **arguments
    )
    if answer.status_code == 404 and "kind" in answer.parsed.detail:
        return None
    assert answer.status_code < 300, (name, answer.content)
    declared = operation["responses"][str(answer.status_code.value)]
    assert ("Location" in declared.get("headers", {})) == ("location" in answer.headers), name
    if isinstance(answer.parsed, types.File):
        assert answer.parsed.payload.read().startswith(b"<"), name
    elif isinstance(answer.parsed, str):
        assert answer.parsed == answer.content.decode(), name
    elif answer.status_code != 204:
        assert_same(answer.parsed.to_dict(), json.loads(answer.content), name)
    print(name)
    return answer.parsed or True


def main():
    routes = [
        (path, method, each) for path, methods in SCHEMA["paths"].items() for method, each in methods.items()
    ]
    ids = {"job_id": [], "dataset_id": [], "batch_id": []}
    for path, method, operation in sorted(routes, key=lambda route: ("{" in route[0], route[1] == "delete")):
        names = [each["name"] for each in operation.get("parameters", [])]
        options = {"prefer": "wait=60"} if "prefer" in names else {}
        options |= {"fields": ["saving", "months.0"]} if "fields" in names else {}
        for subject in [{name: each} for name in ids.keys() & names for each in ids[name]] or [{}]:
            for body in bodies(operation):
                parsed = call(operation, **subject, **body, **options)
                if operation["operationId"] == "upload_meters":
                    assert [each.dataset.interval_minutes for each in parsed.meters] == [30, 30]
                elif method == "post" and "idempotency-key" in names:
                    made = {"datasets": "dataset_id", "jobs": "job_id", "batches": "batch_id"}
                    ids[made[path.split("/")[2]]].append(parsed.id)
                if operation["operationId"] == "get_batch_results":
                    assert parsed.totals["saving"].count == len(parsed.rows) == 2
                if operation["operationId"] == "get_job":
                    assert (parsed.status, type(parsed).__name__) == (
                        "succeeded",
                        parsed.kind.title().replace("-", "") + "Job",
                    )


main()
