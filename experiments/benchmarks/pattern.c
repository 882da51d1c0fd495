/* The `exchange` of agreement.py, for SimGrid's SMPI. The arguments are the rounds, a message's bytes, and then the
   sender and the destination of each message of a round. Each rank prints the simulated time at which it ends. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    int rank, rounds = atoi(argv[1]), bytes = atoi(argv[2]);
    char *outgoing = calloc(bytes, 1), *incoming = malloc(bytes); /* never read, so all receives share it */
    MPI_Request *requests = malloc(argc * sizeof *requests);

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (int round = 0; round < rounds; round++) {
        int count = 0;
        for (int i = 3; i < argc; i += 2)
            if (atoi(argv[i + 1]) == rank)
                MPI_Irecv(incoming, bytes, MPI_BYTE, atoi(argv[i]), 0, MPI_COMM_WORLD, &requests[count++]);
        for (int i = 3; i < argc; i += 2)
            if (atoi(argv[i]) == rank)
                MPI_Isend(outgoing, bytes, MPI_BYTE, atoi(argv[i + 1]), 0, MPI_COMM_WORLD, &requests[count++]);
        MPI_Waitall(count, requests, MPI_STATUSES_IGNORE);
    }
    printf("%.12f\n", MPI_Wtime());
    MPI_Finalize();
    return 0;
}
