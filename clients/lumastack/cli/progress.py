"""A progress bar on stderr, drawn only on a terminal and cleared when the work ends."""

from collections.abc import Iterator
from contextlib import contextmanager

from lumastack.cli.output import printable
from lumastack.reporter import Progress

Report = Progress
"""Its former name."""


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(printable(description), total=None, count="")

        def report(done: int, total: int | None) -> None:
            if total is None:
                bar.update(task, count=f"{done} frames")
            elif total > 1:
                total = max(total, done)
                bar.update(task, completed=done, total=total, count=f"{done}/{total} frames")

        yield report
