"""Studies: sweeps of jobs, whose runs are stored as they end."""
