"""The command line. Commands import what they need when they run, so that `--help` answers at once."""

import signal
import sys
from typing import Annotated

import typer

from skinning import __version__
from skinning.cli import compare, export, info, pictures, repair
from skinning.cli.console import reporting

app = typer.Typer(
    help="Preview how a character deforms, compare skinning methods, and script animation.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    pictures.view,
    pictures.render,
    compare.compare,
    repair.check,
    repair.fix,
    export.export,
    info.info,
    info.init,
):
    app.command()(reporting(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"skinning {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main() -> None:
    # As an exception, a request to end lets the drafts of unfinished files be removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    app(prog_name="skinning")
