"""The links of a network, as one of its robots knows them."""

from collections.abc import Mapping


class LinkGraph:
    """Links two robots that list each other. In a crowd some list changes at nearly every tick.

    A dead robot's last state still lists its neighbours, but theirs no longer list it.
    """

    def __init__(self, own_name: str) -> None:
        self._name = own_name
        self._lists: dict[str, tuple[str, ...]] = {own_name: ()}
        self._links: dict[str, set[str]] = {own_name: set()}
        self._downstream: set[str] | None = None
        self.hops = {own_name: 0}
        """To each member of the network, in no order."""

    def update(self, changed: Mapping[str, tuple[str, ...]]) -> None:
        """Take the new lists of neighbours of some robots."""
        lists, links = self._lists, self._links
        lists.update(changed)
        for name in changed:
            links.setdefault(name, set())
        has_changed = False
        for name, listed in changed.items():
            mutual = {other for other in listed if other != name and name in lists.get(other, ())}
            for other in mutual ^ links[name]:
                links[other] ^= {name}
                has_changed = True
            links[name] = mutual
        if self._name in changed:
            self._downstream = None
        if has_changed:
            self.hops, self._downstream = self._count_hops(), None

    def forget(self, name: str) -> None:
        """Drop a robot that is no member."""
        for other in self._links.pop(name):
            self._links[other].remove(name)
        del self._lists[name]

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
