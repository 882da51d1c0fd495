"""MPI-IO, on the host's own files."""
