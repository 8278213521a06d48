"""Results on stdout; notes and errors on stderr. Text is printed as it is, never as markup."""

import json
import re
from collections.abc import Mapping, Sequence

import typer

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_FIGURES = {
    "delta_e": "mean ΔE00 {:.2f}",
    "delta_e_itp": "ΔE-ITP {:.2f}",
    "pdr_percent": "{:.1f} % of pixels over 3",
    "psnr_db": "PSNR {:.1f} dB",
    "ssim": "SSIM {:.3f}",
    "breakup": "break-up {:.2f}",
    "power": "power {:.2f}",
}


def say(line: str = "") -> None:
    typer.echo(printable(line))


def say_json(data: object, indent: int | None = None) -> None:
    typer.echo(json.dumps(data, indent=indent))


def say_result(data: object, line: str, as_json: bool) -> None:
    if as_json:
        say_json(data)
    else:
        say(line)


def say_table(rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns. Rows never wrap, so that ids can be copied and searched."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(map(str.ljust, row, widths)).rstrip())


def note(line: str) -> None:
    typer.echo(printable(line), err=True)


def complain(problem: str) -> None:
    note(f"error: {problem}")


def describe_figures(metrics: Mapping[str, float]) -> str:
    return ", ".join(form.format(metrics[key]) for key, form in _FIGURES.items() if key in metrics)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Escape line breaks and terminal control codes, which a file's name may hold."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
