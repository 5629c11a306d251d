"""The run's state and every decision that follows from it. Nothing here does I/O."""
