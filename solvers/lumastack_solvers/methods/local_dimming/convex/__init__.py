"""Local dimming as a convex problem: Shu et al. 2013, as extended in Burini 2013."""
