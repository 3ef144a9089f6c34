"""The flow model: queues on the route graph, for the minutes beyond the ensemble."""
