"""Decode and encode video, from files, pipes, cameras and packets."""

from lumastack_formats.moved import forwarding

__getattr__ = forwarding(__name__)
