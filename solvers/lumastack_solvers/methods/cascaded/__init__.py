"""Cascaded displays: stacked panels that show more pixels, or more frames, than one has."""
