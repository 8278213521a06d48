"""The reference page of the server's settings."""

from collections.abc import Iterator

from docs.tools.fields import field_entry

from lumastack_server.settings import Settings

_INTRODUCTION = """\
[`serve`](commands.md#serve) reads these environment variables. Defaults are in brackets. On Linux,
the cache defaults to `~/.cache/lumastack` and the data to `~/.local/share/lumastack`."""


def blocks() -> Iterator[str]:
    entries = {
        name: field_entry(f"LUMASTACK_{name.upper()}", schema)
        for name, schema in Settings.model_json_schema()["properties"].items()
    }
    yield "# Settings"
    yield _INTRODUCTION
    yield "\n".join(text for name, text in entries.items() if not name.startswith("max_"))
    yield "## Limits"
    yield "[The HTTP API](http.md#limits) says how a request over a limit is refused."
    yield "\n".join(text for name, text in entries.items() if name.startswith("max_"))
