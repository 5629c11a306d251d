"""The commands that analyse a run or a file."""
