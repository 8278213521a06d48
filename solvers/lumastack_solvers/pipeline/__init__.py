"""From frames to layers: the one path of local rendering, jobs and streams."""
