"""Running an unchanged mpi4py script as each rank's `__main__`: on the real mpi4py, or on the face over `Comm`."""
