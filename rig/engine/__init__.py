"""The test itself: its state and decisions, the tasks at the instruments, and the operator's verbs."""
