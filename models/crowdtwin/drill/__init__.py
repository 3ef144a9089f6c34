"""The closed loop on a stand-in crowd, under one of several policies."""
