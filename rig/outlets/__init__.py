"""What a run tells the world. Outlets only read the run."""
