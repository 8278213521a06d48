"""The HTTP and WebSocket service: jobs and live streams."""

import lumastack_formats.moved  # noqa: F401
