"""Colour-sequential methods: published rules that set the LEDs segment by segment."""
