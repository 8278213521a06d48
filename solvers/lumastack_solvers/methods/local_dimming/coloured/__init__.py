"""`dimming` over LEDs of several colours, which it dims colour by colour."""
