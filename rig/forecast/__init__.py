"""Each LED's remaining life, and the date on which a test will end."""
