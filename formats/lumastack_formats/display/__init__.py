"""Display profiles: their schema, the presets, and loading them from files."""

from lumastack_formats.display.profile import Display

__all__ = ["Display"]
