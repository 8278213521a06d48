"""Optics, colour, metrics and the methods. The only package that imports JAX; it does no I/O."""

import os

import lumastack_formats.moved  # noqa: F401

# JAX would claim three quarters of a GPU at start, which a stream and a job could not then share.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
# XLA logs pages of false alarms about CPU features whenever it loads a cached kernel.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
