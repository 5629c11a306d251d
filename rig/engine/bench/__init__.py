"""The tasks that talk to instruments."""
