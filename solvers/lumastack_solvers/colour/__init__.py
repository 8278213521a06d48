"""Colour science in JAX: sRGB, CIELAB, CIEDE2000 and the scales on which errors are taken."""

from lumastack_formats.moved import forwarding

__getattr__ = forwarding(__name__)
