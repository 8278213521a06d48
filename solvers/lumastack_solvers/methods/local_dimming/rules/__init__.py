"""The published dimming rules that Burini 2013 compares, in sections 2.3.1 and 2.3.4."""
