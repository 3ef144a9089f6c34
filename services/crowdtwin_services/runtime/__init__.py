"""What every service stands on: the bus, gRPC, HTTP, metrics, access and shutdown."""
