"""The real back end for several ranks. Only a process that is a rank imports mpi4py."""
