"""Noticing loops that get in each other's way for a part of their time that their few turns did not show.

A rank that jumps uses no link and no lock meanwhile. That is right only if those who share them were in their loops
while it played its turns, and stay in them as long as it does.
"""

import numpy as np

from scanwave.harness.compiling.structs import NONE
from scanwave.models.recording.survey import Survey

_NOTICEABLE = 0.005
_SHARED_MEMORY = -1


def unseen_contention(survey: Survey, ranks_a_node: int) -> int | None:
    """The rank of such a loop. A large message counts as a loop all of whose turns were played."""
    visits, dependences, bulk = survey
    began, sampled = np.append(visits["began"], bulk["began"]), np.append(visits["closing"], bulk["ended"])
    ended, rank = (
        np.append(visits["closing"] + np.maximum(visits["jump"], visits["hold"]), bulk["ended"]),
        np.append(visits["rank"], bulk["sender"]),
    )
    if not len(visits) or np.ptp(began) + np.ptp(ended) < _NOTICEABLE * (ended - began).min():
        return None
    on_wire = (visits["wire"] + visits["flowing"]) / np.maximum(1, visits["closing"] - visits["opening"])
    busy = np.append(np.clip(on_wire, visits["serving"], 1), np.ones(len(bulk)))

    sent = dependences[dependences["sender"] != NONE]
    users = np.append(sent["sender"], len(visits) + np.arange(len(bulk)))
    resources, users = _links(
        users, rank[users], np.append(visits["rank"][sent["receiver"]], bulk["dest"]), ranks_a_node
    )
    locking = np.flatnonzero(visits["serving"])
    resources, users = np.append(resources, [_SHARED_MEMORY] * len(locking)), np.append(users, locking)

    order = np.lexsort((began[users], resources))
    resources, users = resources[order], users[order]
    for earlier in (np.arange(len(users) - 1), _longest_so_far(resources, ended[users])[:-1]):
        first, second = users[earlier], users[1:]
        last_end = np.maximum(ended[first], ended[second])
        together, span = np.minimum(ended[first], ended[second]) - began[second], last_end - began[first]
        was_seen = sampled[first] - began[second] > (sampled[second] - began[second]) / 2
        unseen = np.maximum(busy[first], busy[second]) * np.where(was_seen, span - together, together)
        rivals = (resources[earlier] == resources[1:]) & (np.minimum(first, second) < len(visits))
        rivals &= (rank[first] != rank[second]) | (np.maximum(first, second) >= len(visits))
        if (found := rivals & (together > 0) & (unseen > _NOTICEABLE * span)).any():
            return int(rank[np.minimum(first, second)[found.argmax()]])
    return None


def _links(
    users: np.ndarray, senders: np.ndarray, dests: np.ndarray, ranks_a_node: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each user with each of its ways out and in: a rank's own, and between nodes a node's."""
    sources, targets = senders // ranks_a_node, dests // ranks_a_node
    apart = (sources != targets) & (ranks_a_node > 1)
    links = np.concatenate([4 * senders, 4 * dests + 1, 4 * sources[apart] + 2, 4 * targets[apart] + 3]).astype(int)
    pairs = np.unique(links << 32 | np.concatenate([users, users, users[apart], users[apart]]))
    return pairs >> 32, pairs & 2**32 - 1


def _longest_so_far(resources: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each place, that of the latest end up to there among its resource's, which are side by side."""
    order = np.lexsort((ends, resources))
    return order[np.maximum.accumulate(np.argsort(order))]
