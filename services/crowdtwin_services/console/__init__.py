"""The control room's web console: it reads the bus, and calls the services for the operator."""
