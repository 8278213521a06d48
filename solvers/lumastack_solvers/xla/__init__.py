"""Compile, cache and place kernels, and arithmetic in forms that XLA vectorises."""
