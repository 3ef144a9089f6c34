"""The message bus: its interface, consumers, and the embedded and Kafka back ends."""
