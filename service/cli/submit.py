"""`sizer submit`: any kind of job, from a JSON file."""

import json
from pathlib import Path
from typing import Annotated

import typer

from service.cli.common import ApiKey, connect, plain_errors, progress_bar
from service.cli.request_file import read_request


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
        job = client.submit(kind, read_request(request, client.upload))
        if wait:
            with progress_bar(kind) as report:
                job = client.wait(job["id"], on_progress=report)
    typer.echo(json.dumps(job, indent=2))
    if job["status"] in ("failed", "cancelled"):
        raise typer.Exit(1)
