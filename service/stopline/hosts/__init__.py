"""The processes that run the engine and keep its state."""
