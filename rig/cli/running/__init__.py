"""The commands that run a test and watch it."""
