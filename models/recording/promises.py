"""What a recording shows of whether its loops keep the promise of `comm.steps`: that their turns are alike."""

import numpy as np

from scanwave.models.recording.operations import ABANDON, COLLECTIVE, EXCHANGE, WORK
from scanwave.models.recording.recording import Recording

_UNLIKE = 0.005  # by which the early and the late turns of a loop may differ
_SAME_ACTIVITY = 0.001


def doubt(recording: Recording, shorter: Recording | None, trusted: bool) -> str | None:
    """Why the turns that were left out may not be like the others. A `trusted` job's are compared only in sum."""
    if recording.left_early is not None:
        return f"a comm.steps loop on rank {recording.left_early} is left before its end"
    if not recording.is_even:
        fault = _unlike_halves(recording, trusted) or (None if trusted else _unlike_turns(recording))
        if fault:
            return f"a comm.steps loop on rank {fault[0]} {fault[1]}"
    if shorter is None:
        return None
    if (changed := ~np.isclose(_outside(recording), _outside(shorter), _SAME_ACTIVITY).all(0)).any():
        return f"what rank {changed.argmax()} does outside its comm.steps loops depends on their turns"
    if recording.unreceived != shorter.unreceived:
        return "the comm.steps loops that send messages don't match those that receive them"
    return None


def _unlike_halves(recording: Recording, trusted: bool) -> tuple[int, str] | None:
    """The early and the late turns must do as much of each sort of thing: each kind of work, peer and phase."""
    table, marks = recording.table, recording.marks
    early, late, last = marks[:, 1], marks[:, 1 + recording.middle // 2], marks[:, -2]
    loop = np.repeat(np.arange(len(marks)), last - early)
    place = np.arange(len(loop)) + (last - np.cumsum(last - early))[loop]
    is_late, operation = place >= late[loop], recording.tape[place]

    traits = table[["kind", "subject", "dest", "source", "root"]]
    sorts = table["kind"] if trusted else np.unique(traits, return_inverse=True)[1]
    keys, group = np.unique(loop << 32 | sorts[operation], return_inverse=True)
    matters = (table["kind"] >= WORK) & (table["kind"] <= COLLECTIVE)
    measures = [table["amount"] * matters, *([] if trusted else [*_rims_and_working_sets(recording), matters])]
    for measure in measures:
        before, after = (np.bincount(group, measure[operation] * half) for half in (~is_late, is_late))
        if (unlike := abs(before - after) > _UNLIKE * (before + after)).any():
            return recording.loop_ranks[keys[unlike.argmax()] >> 32], "has late turns that are unlike its early ones"
    return None


def _unlike_turns(recording: Recording) -> tuple[int, str] | None:
    """Two things that the halves hide.

    Work that follows a count of the program's own hardly grows in a few turns, but it grows in one direction. And if
    one turn more or less would matter to the mean, the turns are too few, unless they are seen to repeat.
    """
    turns = np.diff(_running_totals(_activity(recording))[:, recording.marks[:, 1:-1]]).astype(float)
    changes = np.diff(turns).round(6)
    if (creeps := ((changes > 0).any(2) != (changes < 0).any(2)).any(0)).any():
        return recording.loop_ranks[creeps.argmax()], "has turns that grow or shrink"
    quarter = recording.middle // 4
    repeats = np.isclose(turns[..., :quarter], turns[..., quarter : 2 * quarter]).all(2) & (quarter > 1)
    if (rare := ((turns.max(2) - turns.mean(2) > _UNLIKE * turns.sum(2)) & ~repeats).any(0)).any():
        return recording.loop_ranks[rare.argmax()], "does more in some turns than in others"
    return None


def _rims_and_working_sets(recording: Recording) -> np.ndarray:
    """By operation. A working set counts by its logarithm, as costs do."""
    operations = list(recording.operations)[: len(recording.table)]
    details = np.array([(each[4], each[3]) if each[0] == WORK else (0, 0) for each in operations], float).T
    return np.array([details[0], np.log1p(np.clip(details[1], 0, 1e18))])


def _activity(recording: Recording) -> np.ndarray:
    """By place on the tape: the units of work, the bytes sent, and whether a message goes or comes."""
    kinds, amounts = recording.table["kind"], recording.table["amount"]
    talks = ((kinds >= EXCHANGE) & (kinds <= ABANDON)) | (kinds == COLLECTIVE)
    return np.array([amounts * (kinds == WORK), amounts * talks, talks])[:, recording.tape]


def _outside(recording: Recording) -> np.ndarray:
    """Each rank's activity outside the loops that were cut short."""
    inside = recording.within(recording.marks[:, 0], recording.marks[:, -1])
    return np.diff(_running_totals(_activity(recording) * ~inside)[:, recording.starts])


def _running_totals(activity: np.ndarray) -> np.ndarray:
    return np.pad(np.cumsum(activity, 1, np.longdouble), ((0, 0), (1, 0)))
