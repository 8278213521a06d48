"""What travels over HTTP and WebSocket, and how a server is reached."""
