"""Clocks, the panel's measured refresh, and when each field is due."""
