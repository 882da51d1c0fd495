"""Running a program in simulated time, under simpy."""
