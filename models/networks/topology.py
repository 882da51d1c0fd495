"""Which links a message between two ranks of a cluster crosses."""

import numpy as np

from scanwave.harness.compiling.structs import Index, Struct, Table, new_table
from scanwave.models.specs import ClusterSpec


class Topology(Struct):
    """Ranks fill the nodes in order. A Clos network is a folded one, with as many stages as its nodes need.

    Half of a crossbar's ports face down, or all of them at the top. Routes are fixed: a message climbs by the digits of
    its destination's number. No two destinations then share a link on the way down, so only the climb can be crowded.

    Links are numbered: for each node the ways out and in, for each rank its copies from and to the others of its node,
    and then for each stage the ways up.
    """

    nodes: int
    node_of: Table[Index]  # by rank
    climbs: int  # the most that a route has
    places: Table[Index]  # by node and climb: its number, modulo that of the nodes under a crossbar of that stage
    link_count: int
    route: Table[Index]  # the links of the last route that was found

    def __init__(self, spec: ClusterSpec, ranks: int, ranks_a_node: int) -> None:
        fan, nodes, climbs = spec.ports // 2, -(-ranks // ranks_a_node), int(spec.topology == "clos")
        while climbs and 2 * fan ** (climbs + 1) < nodes:
            climbs += 1
        spans = np.array([min(nodes, fan ** (climb + 1)) for climb in range(climbs)], int)
        super().__init__(nodes=nodes, climbs=climbs, link_count=2 * (nodes + ranks + climbs * nodes))
        self.node_of = np.arange(ranks) // min(ranks, ranks_a_node)
        self.places = (np.arange(nodes)[:, None] % spans).ravel()
        self.route = new_table(Index, 2 + climbs)

    def find_route(self, sender: int, dest: int) -> int:
        """Fills `route` with the links that another flow could be on too. Returns how many: two, and one a climb."""
        source, target, route, count = self.node_of[sender], self.node_of[dest], self.route, 2
        if source == target:
            route[0], route[1] = 2 * (self.nodes + sender), 2 * (self.nodes + dest) + 1
            return count
        route[0], route[1] = 2 * source, 2 * target + 1
        for climb in range(self.climbs):
            corner = source - self.places[source * self.climbs + climb]  # the first node under the sender's crossbar
            place = self.places[target * self.climbs + climb]
            if corner + place != target:
                route[count] = 2 * (self.nodes + len(self.node_of) + climb * self.nodes) + corner + place
                count += 1
        return count
