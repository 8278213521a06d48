"""Statistics and recordings of what the agent has presented."""
