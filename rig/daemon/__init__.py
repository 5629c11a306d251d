"""The processes of a run: the daemon, its locks and its children, and the way to talk to it."""
