"""Generate the manual's reference pages from the code, and check its links: `make docs`."""
