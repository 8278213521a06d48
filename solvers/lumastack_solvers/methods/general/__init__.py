"""`general`: one solver over the forward model, for every display."""
