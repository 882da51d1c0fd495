/* The row scan for SimGrid's SMPI: on each row, compute, and then scan by recursive doubling. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    int rank, size, rows = atoi(argv[1]);
    long value = 0, received;

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    for (int row = 0; row < rows; row++) {
        smpi_execute_flops(18000);
        value = row + rank;
        for (int distance = 1; distance < size; distance *= 2) {
            int dest = rank + distance < size ? rank + distance : MPI_PROC_NULL;
            int source = rank >= distance ? rank - distance : MPI_PROC_NULL;
            MPI_Sendrecv(&value, 1, MPI_LONG, dest, 0, &received, 1, MPI_LONG, source, 0, MPI_COMM_WORLD,
                         MPI_STATUS_IGNORE);
            if (source != MPI_PROC_NULL)
                value += received;
        }
    }
    if (rank == size - 1)
        printf("%ld\n", value);
    MPI_Finalize();
    return 0;
}
