"""Recognise a circuit board's pick-and-place file, and find the LEDs among its parts."""

import re
from collections import Counter
from collections.abc import Sequence

from lumastack_formats.errors import InputError
from lumastack_formats.tables.sheet import Row, Sheet

_DESIGNATOR = r"ref(erence)?|designator|ref ?des|part"
_SIDE = "side|layer|tb"
_ROTATION = r"rot(ation)?(\W.*)?"
_PACKAGE = "package|footprint"
_BOARD_X = r"(posx|(mid|cent(er|re))[ -]?x)(\W.*)?"
_LED = re.compile(r"(?<![a-z])LED", re.IGNORECASE)
_LED_PART = re.compile(
    r"WS281[2356]|SK6\d|SK98|APA10|\bLED[_-]?(\d{4}|SMD|PLCC|Cree)", re.IGNORECASE
)
_DRIVER = re.compile(r"driv|drv|control|SOIC|SS?OP|SOT|[QD]FN|QFP", re.IGNORECASE)
# Designators of connectors, passives and the like, which are often named for the LEDs they serve.
_NEVER_LED = re.compile(r"[CFHJKLPQRSTXY]|C(O?N|ONN)|FB|FID|JP|MH|R[NV]|SW|TP")
_CHIP = {"U", "IC"}


def is_board(sheet: Sheet, axes: Sequence[int], *, has_board_numbers: bool) -> bool:
    """`ref,posx,posy` may be pixels, unless its numbers are lengths or its Y is negative."""
    if not sheet.headed(_DESIGNATOR):
        return False
    if sheet.headed(_ROTATION) and sheet.headed(_SIDE):
        return True
    has_parts = sheet.headed(f"{_ROTATION}|{_SIDE}|{_PACKAGE}")
    return bool(sheet.headed(_BOARD_X, axes) and (has_parts or has_board_numbers))


def leds_of_board(sheet: Sheet) -> list[Row]:
    """The parts that are called LEDs, or else the diodes, if they are all of one kind."""
    designator = sheet.headed(_DESIGNATOR)[0]
    described = sheet.headed(f"val(ue)?|comment|{_PACKAGE}")
    parts = [
        (cells[designator].rstrip("0123456789").upper(), " ".join(cells[n] for n in described))
        for _, cells in sheet.rows
    ]
    wanted = _led_prefixes(parts)
    rows = [row for row, (prefix, _) in zip(sheet.rows, parts, strict=True) if prefix in wanted]
    kinds = sorted(
        {f"{prefix} {text}".upper().strip() for prefix, text in parts if prefix in wanted}
    )
    if not kinds:
        raise InputError(f"{sheet.path} has no part that may be an LED: number the LEDs D1 and on")
    if len(kinds) > 1:
        raise InputError(
            f"{sheet.path} has several kinds of part that may be LEDs, such as {kinds[0]!r:.50} "
            f"and {kinds[1]!r:.50}: keep only the rows of the backlight's LEDs, all named alike"
        )
    for column in sheet.headed(_SIDE):
        if line := next((n for n, cells in rows if cells[column].lower().startswith("b")), None):
            raise InputError(
                f"{sheet.path}: line {line} is on the board's bottom, where X may be mirrored: "
                "give x and y as a viewer sees them, in a table of their own"
            )
    return rows


def _led_prefixes(parts: list[tuple[str, str]]) -> set[str]:
    """Of parts given as their designator's letters and their description."""
    is_mixed = len(set(parts)) > 1
    parts = [
        (prefix, text)
        for prefix, text in parts
        if not (prefix in _CHIP and _DRIVER.search(text))
        and not (is_mixed and _NEVER_LED.fullmatch(prefix) and not _LED_PART.search(text))
    ]
    prefixes = [prefix for prefix, _ in parts]
    lit = [p for p, text in parts if _LED.search(f"{p} {text}") or _LED_PART.search(text)]
    wanted = set(lit) or {"D"}.intersection(prefixes) or set(prefixes)
    # What is called an LED may be an indicator, beside a larger array that is not called so.
    count = sum(prefix in wanted for prefix in prefixes)
    larger = {prefix for (prefix, _), alike in Counter(parts).items() if alike > count}
    is_rivalled = count <= prefixes.count("D") and not all(map(_LED.match, wanted))
    return wanted | larger | ({"D"} if is_rivalled else set())
