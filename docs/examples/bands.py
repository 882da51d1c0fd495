"""The rows of a grid, shared out in bands round a ring of ranks."""

from mpi4py import MPI

comm = MPI.COMM_WORLD
above, below = (comm.rank - 1) % comm.size, (comm.rank + 1) % comm.size


def own_rows(rows):
    return range(rows * comm.rank // comm.size, rows * (comm.rank + 1) // comm.size)


def swap_edges(band):
    """Its first and last rows are copies of the neighbours'."""
    comm.Sendrecv(band[1], above, recvbuf=band[-1], source=below)
    comm.Sendrecv(band[-2], below, recvbuf=band[0], source=above)
