def main(comm, items=600):
    with comm.phase("count"), comm.work("tile", int(items) / comm.size):
        pass
    return comm.allreduce(comm.rank)
