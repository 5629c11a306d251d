"""`rigd commission`: trying a bench at room temperature and a low current, before its first test."""
