"""WLED's ledmap.json: the place along the chain of each cell of a matrix."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from lumastack_formats.errors import InputError
from lumastack_formats.tables.text import parse_table, read_text
from lumastack_formats.validation import StrictModel, validate

GAP = -1


class LedMap(StrictModel):
    map: tuple[Annotated[int, Field(ge=GAP, lt=65535, strict=True)], ...]
    """Row by row, each cell's place along the chain from 0, or -1 where it has no LED."""
    width: int | None = Field(default=None, ge=1)
    height: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if not self.places:
            raise ValueError("the map holds no LED")
        [(place, count)] = Counter(self.places).most_common(1)
        if count > 1:
            raise ValueError(f"the map gives place {place} to {count} cells: give each its own")
        return self

    @property
    def places(self) -> list[int]:
        return [place for place in self.map if place != GAP]


def read_ledmap(path: Path) -> dict[str, Any]:
    """The keys of a `LedMap`. The file's others, such as its name, mean nothing here."""
    subject = f"LED map {path}"
    text = read_text(path)
    if not text.lstrip().startswith("{"):
        raise InputError(f'{subject} is not WLED\'s ledmap.json, which begins {{"map": [')
    table = parse_table(text, subject)
    keys = {key: table[key] for key in LedMap.model_fields if key in table}
    return validate(LedMap, keys, subject).model_dump()
