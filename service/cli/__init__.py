"""The `sizer` command. Heavy imports wait until a command needs them."""

from typing import Annotated

import typer

from service.cli import batch, operate, outage, plan, size, submit

app = typer.Typer(
    help="How big should the battery be, and how should it run?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"storage-sizer {version('storage-sizer')}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


app.command()(size.size)
app.command()(plan.plan)
app.command()(outage.outage)
app.command()(submit.submit)
app.command()(batch.batch)
for command in operate.COMMANDS:
    app.command()(command)
