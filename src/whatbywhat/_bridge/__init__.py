"""Between the model's classes and the engine: the agents' records, and building its objects."""
