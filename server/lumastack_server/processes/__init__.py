"""Processes that solve for the server, so that any work can be ended and no fault spreads."""
