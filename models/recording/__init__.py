"""Running a program with no clock, to learn what its ranks do."""
