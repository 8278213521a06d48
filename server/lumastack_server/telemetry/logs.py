"""One structured line on stderr for each event, in which no token appears.

Modules log through the standard library; what they pass as `extra` becomes keys of the line.
"""

import logging
from typing import Any

import structlog
from structlog.typing import EventDict

from lumastack_server.settings import Settings


def configure_logging(settings: Settings) -> None:
    """Call it once in each process of the service."""
    handler = logging.StreamHandler()
    handler.setFormatter(formatter(settings))
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # Libraries stay at warnings: below that, the WebSocket library prints every header.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.getLogger("lumastack_server").setLevel(level)
    logging.captureWarnings(True)


def formatter(settings: Settings) -> logging.Formatter:
    given = (token.get_secret_value() for token in (settings.token, settings.read_token) if token)
    tokens = sorted(given, key=len, reverse=True)
    as_json = settings.log_format == "json"

    def harmless(value: object) -> object:
        if isinstance(value, int | float | None):
            return value
        text = str(value)
        for token in tokens:
            text = text.replace(token, "[token]")
        # JSON escapes by itself what would break a line or steer a terminal.
        return text if as_json else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)

    def clean(_logger: Any, _level: str, event: EventDict) -> EventDict:
        return {key: harmless(value) for key, value in event.items()}

    processors = structlog.processors
    return structlog.stdlib.ProcessorFormatter(
        processors=[
            processors.TimeStamper("iso", key="time"),
            structlog.stdlib.add_log_level,
            structlog.stdlib.add_logger_name,
            structlog.stdlib.ExtraAdder(),
            structlog.stdlib.ProcessorFormatter.remove_processors_meta,
            processors.format_exc_info,
            clean,
            processors.JSONRenderer()
            if as_json
            else processors.LogfmtRenderer(key_order=["time", "level", "event"]),
        ]
    )
