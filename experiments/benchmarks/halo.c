/* The halo program of halo.py, for SimGrid's SMPI. Its argument is the number of turns. Each rank that ends with the
   right edge and the right sum says so. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { EDGE = 512 };

int main(int argc, char **argv)
{
    int rank, size, width = 1, turns = atoi(argv[1]);
    double edge[EDGE], ghost[EDGE], number, total = 0;

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    for (int side = 1; side * side <= size; side++)
        if (size % side == 0)
            width = side;
    int first = rank - rank % width;
    /* East, west, south and north: flipping the lowest bit of an index gives the opposite side. */
    int neighbours[] = {first + (rank + 1) % width, first + (rank + width - 1) % width, (rank + width) % size,
                        (rank + size - width) % size};
    for (int i = 0; i < EDGE; i++)
        edge[i] = rank;

    for (int turn = 0; turn < turns; turn++) {
        smpi_execute_flops(77000);
        number = turn + rank;
        for (int side = 0; side < 4; side++)
            MPI_Sendrecv(edge, EDGE, MPI_DOUBLE, neighbours[side], 0, ghost, EDGE, MPI_DOUBLE, neighbours[side ^ 1], 0,
                         MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        MPI_Allreduce(&number, &total, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    }
    if (ghost[EDGE - 1] == neighbours[2] && total == size * (turns - 1.0) + size * (size - 1.0) / 2)
        puts("right");
    MPI_Finalize();
    return 0;
}
