"""What a sweep varies: a key and its values, from Python or from the command line."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from lumastack.sweeping.figures import FIGURES
from lumastack_formats.display import Display
from lumastack_formats.errors import InputError
from lumastack_solvers.methods.method import Method

LEDS = "leds"
METHOD = "method"


@dataclass(frozen=True)
class Value:
    text: str
    """The value as it was typed, or would be."""
    data: Any
    """JSON data, or a method's class."""

    @staticmethod
    def of(data: Any) -> "Value":
        """Raises TypeError or ValueError for data that JSON cannot hold."""
        if isinstance(data, str):
            return Value(str(data), str(data))
        text = json.dumps(data, default=_array_to_list, separators=(",", ":"))
        return Value(text, json.loads(text))

    @staticmethod
    def parse(text: str) -> "Value":
        """Read the text as JSON if it is JSON, and otherwise keep it as a string."""
        # Accept `.5`, which JSON does not.
        with suppress(ValueError, RecursionError):
            return Value(text, json.loads(re.sub(r"^(-?)\.(?=\d)", r"\g<1>0.", text)))
        return Value(text, text)

    @property
    def percent(self) -> float | None:
        """The number of a value such as `80%`."""
        with suppress(ValueError):
            if self.text.endswith("%") and math.isfinite(number := float(self.text[:-1])):
                return number
        return None

    @property
    def cell(self) -> float | str:
        """The value as a table's cell: a number, or else text."""
        return self.data if is_number(self.data) else self.text

    def in_place_of(self, usual: object) -> Any:
        """The data, or for a percentage that share of the `usual` value."""
        if self.percent is None:
            return self.data
        if not isinstance(usual, int | float) or isinstance(usual, bool) or not usual:
            raise InputError(f"there is no number to take {self.text} of: give the value itself")
        share = usual * self.percent / 100
        return round(share) if isinstance(usual, int) else share


@dataclass(frozen=True)
class Axis:
    key: str
    values: tuple[Value, ...]
    actual: bool = False
    """Whether it changes only the display that shows the layers, unknown to the solver."""

    @staticmethod
    def of(key: str, values: Any, *, actual: bool = False) -> "Axis":
        """From one entry of `vary` or `actual`. A single value needs no list."""
        argument = "`actual`" if actual else "`vary`"
        if not (isinstance(key, str) and all(key.split("."))):
            raise InputError(f"{argument} takes keys such as 'panel.gamma', not {key!r:.60}")
        key = key.lower()
        if hasattr(values, "__array__"):
            values = np.asarray(values).tolist()
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            values = [values]
        distinct: list[Value] = []
        for data in values:
            try:
                value = _value_for(key, data)
            except (TypeError, ValueError):
                raise InputError(f"in {argument}, {key} cannot be {data!r:.60}") from None
            if value not in distinct:
                distinct.append(value)
        if not distinct:
            raise InputError(f"in {argument}, {key} has no values: list at least one")
        return Axis(key, tuple(distinct), actual)

    @staticmethod
    def parse(text: str, *, actual: bool = False) -> "Axis":
        key, _, listed = (part.strip() for part in text.partition("="))
        texts = list(dict.fromkeys(_split(listed)))
        if not (all(key.split(".")) and all(texts)):
            raise InputError(
                f"{'--actual' if actual else '--vary'} takes KEY=VALUE,VALUE,..., "
                f"such as panel.gamma=2.0,2.2,2.4, not {text!r:.80}"
            )
        return Axis(key.lower(), tuple(map(Value.parse, texts)), actual)

    @property
    def in_profile(self) -> bool:
        return "." in self.key or self.key in Display.model_fields

    @property
    def column(self) -> str:
        """The name of its column in a table, distinct from every other axis and figure."""
        if self.actual:
            return f"actual.{self.key}"
        return f"option.{self.key}" if self.key in FIGURES else self.key


def is_number(data: object) -> bool:
    return isinstance(data, int | float) and not isinstance(data, bool)


def _value_for(key: str, data: Any) -> Value:
    if key == METHOD and isinstance(data, type) and issubclass(data, Method):
        return Value(vars(data).get("name", data.__name__), data)
    if key == LEDS and isinstance(data, tuple | list):
        columns, rows = data
        return Value.of(f"{columns}x{rows}")
    return Value.of(data)


def _array_to_list(value: object) -> Any:
    if not hasattr(value, "__array__"):
        raise TypeError
    return np.asarray(value).tolist()


def _split(listed: str) -> Iterator[str]:
    """Split at the commas that lie outside brackets and quotes."""
    depth = start = 0
    for mark in re.finditer(r'"(?:\\.|[^"\\])*"|[][{},]', listed):
        depth += (mark[0] in "[{") - (mark[0] in "]}")
        if mark[0] == "," and depth == 0:
            yield listed[start : mark.start()].strip()
            start = mark.end()
    yield listed[start:].strip()
