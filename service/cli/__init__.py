"""The `sizer` command. Heavy imports wait until a command needs them."""

import typer

from service.cli import operate, size, submit

app = typer.Typer(
    help="How big should the battery be, and how should it run?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(size.size)
app.command()(submit.submit)
for command in operate.COMMANDS:
    app.command()(command)
