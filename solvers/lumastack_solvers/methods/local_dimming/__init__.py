"""Local dimming: one panel with colour filters over zones of white LEDs."""
