"""The field loop, which keeps the LEDs in step with the panel."""
