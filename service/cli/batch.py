"""`sizer batch`: one kind of job over a folder of meter files or of plans, as a CSV table."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli.common import ApiKey, connect, fail, plain_errors, printable, progress_bar
from service.cli.request_file import parse_json, read_request

if TYPE_CHECKING:
    from storage_sizer import Client, ServiceError

_USUAL_FIELDS = {
    "economics": "pays,best.capacity_kwh,best.yearly_cost,best.yearly_saving,best.net_present_value",
    "investment": "best.added_pv_kw,best.capacity_kwh,best.yearly_cost,best.net_present_value",
    "simulation": "cost,without_battery.cost,saving,days",
    "outage": "capacity_kwh,power_kw,capacity_for_age_kwh",
    "shortfall": "sizes.0.service_level,sizes.0.capacity_kwh",
}
_LONGEST_NAME = 200
_SOME_FAILED = 3


@dataclass
class _Items:
    patches: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    unread: list[tuple[str, str]] = field(default_factory=list)
    """The name of each file or meter that could not be read, and why."""


def batch(
    kind: Annotated[str, typer.Argument(help="The kind of job, such as economics.")],
    request: Annotated[
        Path, typer.Argument(help='What the items share, as JSON. A dataset_id of "@FILE" uploads FILE.')
    ],
    meters: Annotated[
        Path | None,
        typer.Option(
            exists=True, help="A folder with a file or a subfolder for each site, or a file of many."
        ),
    ] = None,
    plans: Annotated[
        Path | None,
        typer.Option(exists=True, file_okay=False, help="A folder of URDB or CDR plans, as JSON."),
    ] = None,
    fields: Annotated[
        str | None,
        typer.Option(
            help="The columns: dotted paths in a result, with commas between. "
            f"These kinds have defaults: {', '.join(_USUAL_FIELDS)}."
        ),
    ] = None,
    sort: Annotated[str | None, typer.Option(help="A dotted path. With - before it, highest first.")] = None,
    read: Annotated[
        list[str] | None, typer.Option(help="How to read the meter files: timezone=Europe/Paris. Repeatable.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Write the table here, not to standard output.")
    ] = None,
    url: Annotated[str, typer.Option(envvar="SIZER_URL")] = "http://127.0.0.1:8000",
    api_key: ApiKey = None,
) -> None:
    """Run a job for each meter file, each plan or each pair, on a service, and print a table as CSV.

    For investment, each plan is added to `tariffs`, after today's. A file of several meters gives a row for
    each. The exit status is 0 if every row has a result, 3 if some have, and 1 if none has.
    """
    if meters is None and plans is None:
        fail("give --meters, --plans or both")
    with plain_errors(), connect(url, api_key) as client:
        columns = _checked_columns(kind, fields, sort)
        if output:
            output.touch()  # a path that cannot be written is found before the work, not after
        shared = read_request(request, client.upload)
        tariffs = _plans(plans, kind, shared) if plans else None
        items = _paired(_sites(client, meters, _read_options(read or [])) if meters else None, tariffs)
        if not items.patches:
            fail("nothing could be read; {}: {}".format(*items.unread[0]))
        batch_id = _run(client, kind, shared, items)
        table = client.batch_csv(batch_id, columns, sort=sort) + _unread_rows(items, columns)
        summary = client.batch_results(batch_id, columns, sort=sort, limit=1)
        if output:
            output.write_bytes(table.encode())
        else:
            typer.echo(table.encode(), nl=False)
    succeeded, total = summary["counts"]["succeeded"], len(items.patches) + len(items.unread)
    typer.echo(f"{succeeded:,} of {total:,} rows have a result.", err=True)
    for warning in summary["warnings"]:
        if warning["code"] == "items_have_cautions":
            typer.echo(f"{warning['text']} See the column `cautions`.", err=True)
        elif warning["code"] == "record_lengths_differ":
            typer.echo(warning["message"], err=True)
    raise typer.Exit(0 if succeeded == total else _SOME_FAILED if succeeded else 1)


def _checked_columns(kind: str, fields: str | None, sort: str | None) -> list[str]:
    """Checked here, so that a misspelling is found before the batch has run."""
    from service.api.batch_table.paths import read_choice
    from sizing.catalog import KINDS

    if kind not in KINDS:
        fail(f"there is no kind of job {kind!r}; choose from {', '.join(KINDS)}")
    if not (fields := fields or _USUAL_FIELDS.get(kind)):
        fail(f"give --fields, the parts of each {kind} result to show")
    return read_choice(kind, [fields], sort).fields


def _run(client: "Client", kind: str, shared: dict[str, Any], items: _Items) -> str:
    from storage_sizer import ServiceError

    listed = [{"name": name[:_LONGEST_NAME], "request": patch} for name, patch in items.patches]
    batch_id = client.submit_batch(kind, shared, listed)["id"]
    typer.echo(f"Batch {batch_id}", err=True)
    try:
        with progress_bar(f"{len(listed):,} × {kind}") as report:
            client.wait_for_batch(batch_id, on_progress=report)
    except KeyboardInterrupt:
        with contextlib.suppress(ServiceError):
            client.cancel_batch(batch_id)
        raise
    return batch_id


def _read_options(given: list[str]) -> dict[str, list[str]]:
    options: dict[str, list[str]] = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not equals:
            fail(f"--read {text}: write NAME=VALUE, such as timezone=Europe/Paris")
        options.setdefault(name, []).append(value)
    return options


def _entries(folder: Path) -> list[Path]:
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    if not entries:
        fail(f"{folder} is empty")
    return entries


def _sites(client: "Client", place: Path, options: dict[str, Any]) -> _Items:
    items, entries = _Items(), _entries(place) if place.is_dir() else [place]
    with progress_bar("Uploading") as report:
        for done, entry in enumerate(entries, 1):
            for name, dataset, cause in _upload(client, entry, options):
                if dataset:
                    items.patches.append((printable(name), {"site": {"dataset_id": dataset["id"]}}))
                else:
                    items.unread.append((printable(name), cause))
            report(done / len(entries))
    return items


def _upload(client: "Client", entry: Path, options: dict[str, Any]) -> Iterator[tuple[str, Any, str]]:
    """Each site's name, and its dataset or else why it has none."""
    from storage_sizer import ServiceError

    inside = sorted(path for path in entry.rglob("[!.]*") if path.is_file())
    try:
        try:
            yield entry.name, client.upload(*(inside if entry.is_dir() else [entry]), **options), ""
        except ServiceError as error:
            for each in _each_meter(client, inside or [entry], options, error):
                causes = "; ".join(f"{error['field']}: {error['message']}" for error in each["errors"])
                yield f"{entry.name}: {each['meter']}", each["dataset"], causes
    except ServiceError as error:
        if error.status not in (400, 413, 422):  # not this file's fault
            raise
        yield entry.name, None, str(error)
    except OSError as error:
        yield entry.name, None, str(error)


def _each_meter(
    client: "Client", files: list[Path], options: dict[str, Any], refused: "ServiceError"
) -> list[Any]:
    """Upload by meter the files that were refused as one site. Raise that refusal if they are one site."""
    from storage_sizer import ServiceError

    if "meter_needed" in [each.get("code") for each in refused.errors]:
        return client.upload_meters(*files, **options)
    if refused.status != 422:
        raise refused
    # One meter's bad readings may have stopped the reader before it saw that there are several sites.
    try:
        meters = client.upload_meters(*files, **options)
    except ServiceError as error:
        raise (refused if error.status == 422 else error) from None
    datasets = [each["dataset"] for each in meters if each["dataset"]]
    if any(_are_two_sites(*pair) for pair in combinations(datasets, 2)):
        return meters
    for dataset in datasets:
        client.delete_dataset(dataset["id"])
    raise refused


def _are_two_sites(one: Any, other: Any) -> bool:
    """One site may have a meter for each direction, or one after another, but not two for a flow at once."""
    from sizing.timeseries.dataset import ENERGY_CHANNELS

    starts, ends = (
        [datetime.fromisoformat(each[edge][:19]) for each in (one, other)] for edge in ("start", "end")
    )
    shared_flows = one["channels"].keys() & other["channels"].keys() & set(ENERGY_CHANNELS)
    return bool(shared_flows) and min(ends) - max(starts) > timedelta(days=1)


def _plans(folder: Path, kind: str, shared: dict[str, Any]) -> _Items:
    """`investment` compares each plan with the shared request's tariffs, of which the first is today's."""
    items, listed = _Items(), shared.get("tariffs", [])
    if not isinstance(listed, list):
        fail("tariffs: give a list")
    for path in _entries(folder):
        try:
            tariff = {"plan": parse_json(path)}
        except (ValueError, OSError) as error:
            items.unread.append((printable(path.name), f"it cannot be read as JSON: {error}"))
        else:
            patch = {"tariffs": [*listed, tariff]} if kind == "investment" else {"tariff": tariff}
            items.patches.append((printable(path.name), patch))
    if isinstance(shared.get("tariff"), dict):
        shared["tariff"].pop("plan", None)  # a patch would mix two plans
    return items


def _paired(sites: _Items | None, tariffs: _Items | None) -> _Items:
    if sites is None or tariffs is None:
        return sites or tariffs or _Items()
    pairs = [
        (f"{site} on {plan}", one | other) for site, one in sites.patches for plan, other in tariffs.patches
    ]
    return _Items(pairs, sites.unread + tariffs.unread)


def _unread_rows(items: _Items, columns: list[str]) -> str:
    """A file that never became an item still has its row."""
    if not items.unread:
        return ""
    from service.api.batch_table.pages import csv_row

    return "".join(
        csv_row(name, None, "failed", cause, [], [None] * len(columns)) for name, cause in items.unread
    )
