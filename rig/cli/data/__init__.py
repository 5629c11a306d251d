"""The commands that list, import and export runs."""
