"""Running a test: the schedule, the interlocks, the books, and the instruments they act on."""
