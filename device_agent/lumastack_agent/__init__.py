"""The program on the display host: it shows each panel field with its own LED field."""

import lumastack_formats.moved  # noqa: F401
