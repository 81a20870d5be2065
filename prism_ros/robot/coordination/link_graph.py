"""The links of a network, as one of its robots knows them."""

from collections.abc import Mapping


class LinkGraph:
    """Links two robots that list each other. In a crowd some list changes at nearly every tick.

    A dead robot's last state still lists its neighbours, but theirs no longer list it.
    """

    def __init__(self, own_name: str) -> None:
        self._name = own_name
        self._lists: Mapping[str, tuple[str, ...]] = {own_name: ()}
        self._links: dict[str, set[str]] = {own_name: set()}
        self._downstream: set[str] | None = None
        self.hops = {own_name: 0}
        """To each member of the network, in no order."""

    def update(self, lists: Mapping[str, tuple[str, ...]]) -> None:
        """Take every robot's list of neighbours, this robot's among them."""
        old, self._lists, links = self._lists, lists, self._links
        has_changed = old.keys() != lists.keys() or old[self._name] != lists[self._name]
        for name in old.keys() - lists.keys():
            for other in links.pop(name):
                links[other].remove(name)
        for name in lists.keys() - old.keys():
            links[name] = set()
        for name in [name for name, listed in lists.items() if listed != old.get(name)]:
            mutual = {other for other in lists[name] if name in lists.get(other, ())} - {name}
            for other in mutual ^ links[name]:
                links[other] ^= {name}
                has_changed = True
            links[name] = mutual
        if has_changed:
            self.hops, self._downstream = self._count_hops(), None

    def _count_hops(self) -> dict[str, int]:
        hops: dict[str, int] = {}
        ring, count = {self._name}, 0
        while ring:
            hops.update(dict.fromkeys(ring, count))
            ring = set().union(*map(self._links.__getitem__, ring)).difference(hops)
            count += 1
        return hops

    def downstream(self) -> set[str]:
        """Return the members that some neighbour is farther from than this robot is."""
        if self._downstream is None:
            self._downstream = self._find_downstream()
        return self._downstream

    def _find_downstream(self) -> set[str]:
        """Search from all neighbours at once, with a bit for each.

        A search that comes to a member later than ours is late for all beyond it, and ends there.
        """
        hops = self.hops
        bits = {name: 1 << index for index, name in enumerate(self._lists[self._name])}
        reached_by = dict.fromkeys(hops, 0)
        fringe, count = {name: bit for name, bit in bits.items() if name in hops}, 0
        while fringe:
            ahead: dict[str, int] = {}
            for name, searches in fringe.items():
                reached_by[name] |= searches
                for other in self._links[name]:
                    if hops[other] > count:
                        ahead[other] = ahead.get(other, 0) | searches
            fringe, count = ahead, count + 1
        everyone = sum(bits.values())
        return {name for name, searches in reached_by.items() if searches != everyone}

    def route_to(self, member: str) -> tuple[str, ...]:
        """Return the fewest hops to a member, ending with it. The search starts from both ends."""
        if member == self._name:
            return ()
        # For each end, the way from there to each robot that is reached, and the newest of those.
        ways: list[dict[str, tuple[str, ...]]] = [{self._name: ()}, {member: ()}]
        fringes = [[self._name], [member]]
        while all(fringes):
            end = int(len(fringes[1]) < len(fringes[0]))
            fringe, fringes[end] = fringes[end], []
            for name in fringe:
                for other in sorted(self._links[name].difference(ways[end])):
                    ways[end][other] = (*ways[end][name], name)
                    fringes[end].append(other)
                    if other in ways[1 - end]:
                        return (*ways[0][other], other, *reversed(ways[1][other]))[1:]
        raise KeyError(f"{member} is not in the network of {self._name}")
