"""`sizer submit`: any kind of job, from a JSON file."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.common import ApiKey, connect, fail, plain_errors, progress_bar


def submit(
    kind: Annotated[str, typer.Argument(help="The kind of job, such as shortfall.")],
    request: Annotated[
        Path, typer.Argument(help='The request as JSON. A dataset_id of "@FILE" uploads FILE.')
    ],
    url: Annotated[str, typer.Option(envvar="SIZER_URL")] = "http://127.0.0.1:8000",
    api_key: ApiKey = None,
    wait: Annotated[bool, typer.Option(help="Wait for the job to end.")] = True,
) -> None:
    """Submit a job of any kind to a service, and print the job as JSON."""
    with plain_errors(), connect(url, api_key) as client:
        try:
            body = json.loads(request.read_bytes())
        except ValueError as error:
            fail(f"{request} is not valid JSON: {error}")
        job = client.submit(kind, with_uploads(body, client.upload, request.parent, {}))
        if wait:
            with progress_bar(kind) as report:
                job = client.wait(job["id"], on_progress=report)
    typer.echo(json.dumps(job, indent=2))
    if job["status"] in ("failed", "cancelled"):
        raise typer.Exit(1)


def with_uploads(part: Any, upload: Callable[[Path], Any], folder: Path, ids: dict[str, str]) -> Any:
    """With each `dataset_id` of the form "@FILE" replaced by the id in what `upload` gives for that file."""
    if not isinstance(part, dict):
        return part
    part = {name: with_uploads(value, upload, folder, ids) for name, value in part.items()}
    name = part.get("dataset_id")
    if isinstance(name, str) and name.startswith("@"):
        if name not in ids:
            ids[name] = upload(folder / name[1:])["id"]
        part["dataset_id"] = ids[name]
    return part
