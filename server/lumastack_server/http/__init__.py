"""The routes, and the checks that every request passes first."""
