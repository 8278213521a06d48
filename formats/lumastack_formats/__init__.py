"""What the other packages exchange: display profiles, frames, layers, messages and media."""

import lumastack_formats.moved  # noqa: F401
