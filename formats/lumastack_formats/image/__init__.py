"""Frames, and how they are fitted to a display and exposed for it."""
