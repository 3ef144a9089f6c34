"""gRPC and HTTP servers and clients, and access control for both."""
