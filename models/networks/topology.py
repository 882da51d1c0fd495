"""Which links a message between two ranks of a cluster crosses."""

import numpy as np

from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, new_table
from scanwave.models.specs import ClusterSpec, NodeSpec


class Topology(Struct):
    """Ranks fill the nodes in order. A Clos network is a folded one, with as many stages as its nodes need.

    Half of a crossbar's ports face down, or all of them at the top. Routes are fixed: a message climbs by the digits of
    its destination's number. No two destinations then share a link on the way down, so only the climb can be crowded.
    A tapered tree has too few links for that. There a crossbar's ways up act as one, and so do those down to it.

    Links are numbered: for each adapter the ways out and in, for each rank its copies from and to the others of its
    node, for each stage the ways up, and then each node's memory.
    """

    nodes: int
    node_of: Table[Index]  # by rank
    adapters: int  # of all the nodes
    adapter_of: Table[Index]  # by rank. A node's are dealt to its ranks in turn
    first_climb: int
    first_memory: int  # NONE if it sets no limit
    climbs: int  # the most that a route has
    places: Table[Index]  # by node and climb: its number, modulo that of the nodes under a crossbar of that stage
    taper: float
    spans: Table[Index]  # by climb: the nodes under a crossbar
    link_count: int
    route: Table[Index]  # the links of the last route that was found
    widths: Table[float]  # of those above its ends, in a node's worth
    climbed: int

    def __init__(self, spec: ClusterSpec, node: NodeSpec, ranks: int) -> None:
        fan, nodes, climbs = spec.ports // 2, -(-ranks // node.ranks), int(spec.topology == "clos")
        while climbs and 2 * fan ** (climbs + 1) < nodes:
            climbs += 1
        spans = np.array([min(nodes, fan ** (climb + 1)) for climb in range(climbs)], int)
        super().__init__(nodes=nodes, climbs=climbs, adapters=nodes * node.adapters, taper=spec.taper, spans=spans)
        node_of, place = np.divmod(np.arange(ranks), min(ranks, node.ranks))
        self.node_of, self.adapter_of = node_of, node_of * node.adapters + place % node.adapters
        self.first_climb = 2 * (self.adapters + ranks)
        self.link_count = self.first_climb + (2 * climbs + 1) * nodes
        self.first_memory = self.link_count - nodes if node.memory_bandwidth else NONE
        self.places = (np.arange(nodes)[:, None] % spans).ravel()
        self.route = new_table(Index, 2 + max(climbs * (1 + (spec.taper > 1)), bool(node.memory_bandwidth)))
        self.widths = np.ones(len(self.route))

    def find_route(self, sender: int, dest: int) -> int:
        """Fills `route` with the links that flows share: two ends, and the memory or the climbs. Returns how many."""
        source, target, route, count = self.node_of[sender], self.node_of[dest], self.route, 2
        if source == target:
            route[0], route[1] = 2 * (self.adapters + sender), 2 * (self.adapters + dest) + 1
            if self.first_memory != NONE:
                route[count] = self.first_memory + source
                count += 1
            return count
        route[0], route[1] = 2 * self.adapter_of[sender], 2 * self.adapter_of[dest] + 1
        self.climbed = 0
        for climb in range(self.climbs):
            corner = source - self.places[source * self.climbs + climb]  # the first node under the sender's crossbar
            place, first = self.places[target * self.climbs + climb], self.first_climb + 2 * climb * self.nodes
            if corner + place == target:
                break
            self.climbed += 1
            if self.taper == 1:
                route[count] = first + corner + place
                count += 1
            else:
                route[count], route[count + 1] = first + corner, first + self.nodes + target - place
                self.widths[count] = self.widths[count + 1] = self.spans[climb] / self.taper
                count += 2
        return count
