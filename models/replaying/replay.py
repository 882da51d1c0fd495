"""Setting a replay up, and reading off its result."""

from functools import partial
from math import inf
from typing import Any

import numpy as np

from scanwave.harness import RunRecord
from scanwave.harness.compiling.kernels import compiled
from scanwave.harness.compiling.structs import Index, new_table
from scanwave.harness.host.memory import check_memory
from scanwave.harness.ledger import Progress
from scanwave.models.machine import Machine
from scanwave.models.networks.core import new_network
from scanwave.models.recording.operations import PHASE, WORK
from scanwave.models.recording.rank import Unrecordable
from scanwave.models.recording.recording import Recording
from scanwave.models.recording.survey import Jumps, Survey
from scanwave.models.replaying.accounts import Accounts, new_runners, records
from scanwave.models.replaying.loops import Loops
from scanwave.models.replaying.matching import Matching
from scanwave.models.replaying.player import FULL, OVER, Player
from scanwave.models.replaying.staging import stages_of

_STEPS = 500_000  # between two looks at Ctrl-C
_FLIGHT_BYTES = 340  # in all the tables that have a row for each


class Replay:
    """Long loops play a `window` of turns, after half as many to settle, and take these `jumps`; or else every turn."""

    def __init__(self, recording: Recording, machine: Machine, window: float = inf, jumps: Jumps | None = None) -> None:
        ranks, operations, node = len(recording.phases), recording.operations, machine.node
        self._recording, self._machine = recording, machine
        self._phases, self._kinds = operations.names(PHASE), operations.names(WORK)
        try:
            work_seconds = [node.seconds(*each[1:]) if each[0] == WORK else 0 for each in operations]
        except (TypeError, ValueError):
            raise Unrecordable from None
        (stages, first_stages), noise = stages_of(operations, machine), node.noise
        tape, starts = recording.one_cycle
        accounts = Accounts(ranks, len(self._phases), len(self._kinds), recording.depth)
        self._player: Any = Player(
            tape=tape,
            operations=recording.table,
            work_seconds=work_seconds,
            **({"seed": noise.seed, "detour": noise.lasts, "detour_rate": 1 / noise.every} if noise else {}),
            stages=stages,
            first_stages=first_stages,
            members=recording.members,
            runners=new_runners(starts, accounts.width, [node.crowding(k, ranks) for k in range(ranks)]),
            network=new_network(machine, ranks),
            matching=Matching(ranks),
            accounts=accounts,
            loops=Loops(accounts, window, recording.cycle, jumps or Jumps.none(ranks)),
            holders=new_table(Index, 0),
            next_request=new_table(Index, 0),
            runnable=np.arange(ranks)[::-1],
            runnable_count=ranks,
        )

    def run(self, progress: Progress | None) -> None:
        """Raises `Unrecordable` if it comes to a standstill, as two large sends do that meet head to head."""
        player, state = self._player, FULL
        while state != OVER:
            if state == FULL:
                flights = len(player.network.flights)
                if player.network.in_use > 0.9 * flights - 3:
                    flights *= 2
                    check_memory(f"{player.network.in_use:,} messages on their way", flights * _FLIGHT_BYTES)
                player.make_room(flights)
            state = _play(player, _STEPS)
            if progress and state != OVER:
                progress("replaying", self._share_done())
        if player.finished < len(player.runners):
            raise Unrecordable

    @property
    def events(self) -> int:
        return self._player.events

    def survey(self) -> Survey:
        return self._player.loops.to_survey()

    def record(self) -> RunRecord:
        player, recording = self._player, self._recording
        per_rank = records(player.accounts, player.runners["clock"], self._phases, self._kinds, recording.phases)
        return RunRecord(per_rank, self._machine.name, unreceived=recording.unreceived)

    def _share_done(self) -> float:
        """Of the turns of the outermost loops that ranks are in, or else of their tapes."""
        runners, frames = self._player.runners, self._player.loops.frames
        if (looping := np.flatnonzero(runners["depth"])).size:
            outermost = frames[looping * self._recording.depth]
            return float(np.mean(outermost["played"] / (outermost["to_play"] + 1)))
        return 1 - float((runners["stop"] - runners["at"]).sum() / max(1, len(self._player.tape)))


@partial(compiled, notice="compiling the replay for this kind of network: it is done once, in about 15 s")
def _play(player: Player, steps: int) -> int:
    return player.play(steps)
