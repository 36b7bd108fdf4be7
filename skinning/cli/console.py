"""What the commands print: results on standard output, and everything else on standard error."""

import functools
import io
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from skinning.errors import SkinningError, SkinningWarning
from skinning.support.files import recording_reads
from skinning.support.names import printable

if TYPE_CHECKING:
    from skinning.character import Character


def say(text: str = "") -> None:
    print(printable(text))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def reporting(command: Callable[..., None]) -> Callable[..., None]:
    """Run a command with each warning as one line, and bad input as one line and exit status 1.

    It cannot write over a file that it has read.
    """

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from skinning.compiled import on_first_compile

        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        notice = functools.partial(tell, "Compiling for this processor. Each part is compiled once, on its first use.")
        try:
            with warnings.catch_warnings(), on_first_compile(notice), recording_reads({}):
                warnings.simplefilter("always", SkinningWarning)
                warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
                command(**arguments)
        except (SkinningError, MemoryError) as error:
            tell(f"error: {error if isinstance(error, SkinningError) else 'there is not enough memory for this'}")
            raise typer.Exit(1) from None

    return run


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A function of the steps done and the steps in all. It draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(description)), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def opened(file: Path, motion: Path | None = None, meshes: Sequence[str] | None = None) -> "Character":
    """`load`, with a bar that says what is being waited for."""
    from skinning.loading import load

    with progress_bar(f"Opening {file.name}" + (f" and retargeting {motion.name}" if motion else "")):
        return load(file, motion=motion, meshes=meshes)


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else not unicodedata.combining(each) for each in text)


def say_table(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns that are never cut short, so that a pipe gets every figure. A short row's last cell runs on."""
    cells = [[printable(cell) for cell in row] for row in rows]
    count = len(cells[0])
    widths = [max(_width(row[at]) for row in cells if len(row) == count or at < len(row) - 1) for at in range(count)]
    for row in cells:
        padding = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=False)]
        padded = [
            cell + pad if at == 0 or len(row) < count else pad + cell
            for at, (cell, pad) in enumerate(zip(row, padding, strict=True))
        ]
        print("   ".join(padded).rstrip())
