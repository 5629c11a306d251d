"""A run on simulated instruments and a virtual clock."""
