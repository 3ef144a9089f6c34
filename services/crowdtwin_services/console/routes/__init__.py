"""The console's HTTP and WebSocket routes."""
