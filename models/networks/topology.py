"""Which links a message between two ranks of a cluster crosses."""

import numpy as np

from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, new_table
from scanwave.models.specs import ClusterSpec, NodeSpec


class Topology(Struct):
    """Ranks fill the nodes in order. A Clos network is a folded one, with as many stages as its nodes need.

    Half of a crossbar's ports face down, or all of them at the top. Routes are fixed: a message climbs by the digits of
    its destination's number. No two destinations then share a link on the way down, so only the climb can be crowded.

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
    link_count: int
    route: Table[Index]  # the links of the last route that was found

    def __init__(self, spec: ClusterSpec, node: NodeSpec, ranks: int) -> None:
        fan, nodes, climbs = spec.ports // 2, -(-ranks // node.ranks), int(spec.topology == "clos")
        while climbs and 2 * fan ** (climbs + 1) < nodes:
            climbs += 1
        spans = np.array([min(nodes, fan ** (climb + 1)) for climb in range(climbs)], int)
        super().__init__(nodes=nodes, climbs=climbs, adapters=nodes * node.adapters)
        node_of, place = np.divmod(np.arange(ranks), min(ranks, node.ranks))
        self.node_of, self.adapter_of = node_of, node_of * node.adapters + place % node.adapters
        self.first_climb = 2 * (self.adapters + ranks)
        self.link_count = self.first_climb + (climbs + 1) * nodes
        self.first_memory = self.link_count - nodes if node.memory_bandwidth else NONE
        self.places = (np.arange(nodes)[:, None] % spans).ravel()
        self.route = new_table(Index, 2 + max(climbs, bool(node.memory_bandwidth)))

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
        for climb in range(self.climbs):
            corner = source - self.places[source * self.climbs + climb]  # the first node under the sender's crossbar
            place = self.places[target * self.climbs + climb]
            if corner + place != target:
                route[count] = self.first_climb + climb * self.nodes + corner + place
                count += 1
        return count
