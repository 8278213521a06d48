"""How the light of each LED spreads over the panel, without a pixels-by-LEDs matrix."""
