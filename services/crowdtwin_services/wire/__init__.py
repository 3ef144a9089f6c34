"""The wire contract in Python: messages, topics, and conversion to and from library types."""
