"""The HTTP and WebSocket routes: a thin layer over the job queue and the stream hub."""
