"""The sRGB working space, and colour from spectra."""
