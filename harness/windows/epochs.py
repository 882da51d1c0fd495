"""The part of `Win` that says when its ranks may reach into each other's memory, and when that has taken effect."""

from scanwave.harness.calls.requests import Request
from scanwave.harness.calls.rosters import Roster
from scanwave.harness.comm import Comm
from scanwave.harness.errors import misuse
from scanwave.harness.messages.constants import PROC_NULL
from scanwave.harness.windows.exposure import Exposure
from scanwave.harness.windows.origin import Origin

_POSTED, _COMPLETED = range(2)  # tags


class Epochs:
    """Assertions are accepted, and not made use of."""

    LOCK_EXCLUSIVE, LOCK_SHARED = 234, 235

    def __init__(self, comm: Comm, exposure: Exposure) -> None:
        self._comm, self._endpoint = comm, comm._endpoint
        self._origin = Origin(comm._group, exposure)
        self._fenced = self._locks_all = False
        self._locked: dict[int, bool] = {}  # whether each lock is exclusive
        self._started: list[int] = []
        self._completions: list[Request] = []
        self._endpoint.at_exit.append(self._close)

    def Get_group(self) -> Roster:
        return self._comm.Get_group()

    def Fence(self, assertion: int = 0) -> None:
        self._origin.flush()
        self._comm.barrier()
        self._fenced = True

    def Lock(self, rank: int, lock_type: int = LOCK_EXCLUSIVE, assertion: int = 0) -> None:
        if rank == PROC_NULL:
            return
        if self._comm._checked_rank("rank", rank) in self._locked:
            raise misuse("RMA_SYNC", f"this rank has locked rank {rank}'s window already")
        self.Sync()  # so that those who asked earlier for its own come first
        self._origin.ask(rank, "lock", exclusive := lock_type == self.LOCK_EXCLUSIVE)
        self._origin.await_answers([rank])
        self._locked[rank] = exclusive

    def Unlock(self, rank: int) -> None:
        if rank in self._locked:
            self._unlock([rank])
        elif rank != PROC_NULL:
            raise misuse("RMA_SYNC", f"this rank has not locked rank {rank}'s window")

    def Lock_all(self, assertion: int = 0) -> None:
        """Another rank's lock is taken only when it is first needed."""
        self.Lock(self._comm.rank, self.LOCK_SHARED)
        self._locks_all = True

    def Unlock_all(self) -> None:
        self._locks_all = False
        self._unlock(sorted(self._locked))

    def Flush(self, rank: int) -> None:
        self._origin.flush([rank] * (rank != PROC_NULL))
        self.Sync()

    def Flush_all(self) -> None:
        self._origin.flush()
        self.Sync()

    def Flush_local(self, rank: int) -> None:
        self._origin.await_answers([rank] * (rank != PROC_NULL))
        self.Sync()

    def Flush_local_all(self) -> None:
        self._origin.await_answers()
        self.Sync()

    def Sync(self) -> None:
        """Serve what has come. A rank that watches its own memory for a change must call this, or wait."""
        self._endpoint.serve()

    def Post(self, group: Roster, assertion: int = 0) -> None:
        for rank in self._places(group):
            self._comm.isend(b"", rank, _POSTED).Free()
            self._completions.append(self._comm.irecv(None, rank, _COMPLETED))

    def Start(self, group: Roster, assertion: int = 0) -> None:
        self._started = self._places(group)
        for rank in self._started:
            self._comm.recv(None, rank, _POSTED)

    def Complete(self) -> None:
        self._origin.flush(self._started)
        while self._started:
            self._comm.send(b"", self._started.pop(), _COMPLETED)

    def Wait(self) -> bool:
        completions, self._completions = self._completions, []
        return Request.Waitall(completions)

    def Test(self) -> bool:
        return Request.Testall(self._completions) and self.Wait()

    def Free(self) -> None:
        """All ranks call it. If they don't, a rank that has returned serves until all have."""
        self._endpoint.at_exit.remove(self._close)
        self._close()

    def _close(self) -> None:
        self.Fence()
        self._origin.close()

    def _enter(self, rank: int) -> None:
        """Before an access."""
        if self._comm._checked_rank("target_rank", rank) in self._locked:
            return
        if self._locks_all:
            self.Lock(rank, self.LOCK_SHARED)
        elif not (self._fenced or rank in self._started):
            raise misuse("RMA_SYNC", f"rank {rank}'s window is not open to this rank: call Fence, Lock or Start first")

    def _unlock(self, ranks: list[int]) -> None:
        for rank in ranks:
            del self._locked[rank]
            self._origin.ask(rank, "unlock")
        self._origin.await_answers(ranks)

    def _places(self, group: Roster) -> list[int]:
        return group.Translate_ranks(range(group.size), self.Get_group())
