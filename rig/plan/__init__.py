"""Reading, checking and explaining a plan."""
