"""The forward model: the light that a display gives for its drive signals."""
