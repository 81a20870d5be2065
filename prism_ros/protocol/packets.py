"""The paper's rules for making, flushing and synchronizing info packets."""

from collections.abc import Collection, Iterable, Sequence

from prism_ros.protocol.records import INFINITE_FLUSH_TIME, Aim, InfoPacket, Member
from prism_ros.world.grid import Vertex


def flush_time(one: Member, other: Member) -> int | None:
    """Return the step of the last constraint that either put on the other, if there is one."""
    steps = [c.step for c in one.constraints if c.source == other.name]
    steps += [c.step for c in other.constraints if c.source == one.name]
    return max(steps, default=None)


def packet_for(holder: Member, subject: Member, now: int) -> InfoPacket | None:
    """Return the packet that `holder` keeps when `subject` leaves its network, if any."""
    if holder.at_rest:
        return None
    until = INFINITE_FLUSH_TIME if subject.at_rest else flush_time(holder, subject)
    if until is None or until <= now:
        return None
    return snapshot(subject, now, until)


def snapshot(subject: Member, now: int, until: int = INFINITE_FLUSH_TIME) -> InfoPacket:
    constraints = tuple(c for c in subject.constraints if c.step > now)
    return InfoPacket(subject.name, subject.goal, subject.path, constraints, now, until)


def hold(holder: Member, packets: Iterable[InfoPacket]) -> Member:
    """Give `holder` the packets, each in place of any that it has on the same subject."""
    by_subject = {packet.subject: packet for packet in (*holder.packets, *packets)}
    return holder.changed(packets=tuple(by_subject.values()))


def flush(holder: Member, now: int, network: Collection[str] = ()) -> Member:
    """Drop what has expired, and the packets whose subjects are in the holder's `network`."""
    if not (holder.packets or holder.constraints):
        return holder
    packets = tuple([p for p in holder.packets if p.flush_time > now and p.subject not in network])
    constraints = tuple([c for c in holder.constraints if c.step > now])
    if len(packets) == len(holder.packets) and len(constraints) == len(holder.constraints):
        return holder
    return holder.changed(packets=packets, constraints=constraints)


def with_aim(member: Member, aim: Aim) -> Member:
    """Change a member's task. Packets and constraints belong to one task, so all of them go."""
    return member.changed(
        goal=aim.goal, resting=aim.resting, packets=(), constraints=(), idle_steps=0
    )


def synchronize(members: Sequence[Member], now: int) -> tuple[InfoPacket, ...]:
    """Return the network's virtual agents: the newest live bounded packet on each outsider."""
    present = {member.name for member in members}
    newest: dict[str, InfoPacket] = {}
    for member in members:
        for packet in member.packets:
            if packet.is_infinite or packet.flush_time <= now or packet.subject in present:
                continue
            known = newest.get(packet.subject)
            if known is None or packet.received > known.received:
                newest[packet.subject] = packet
    return tuple(newest[subject] for subject in sorted(newest))


def remembered_obstacles(holder: Member) -> frozenset[Vertex]:
    """Return where the subjects of the holder's infinite packets rest. They bind it alone."""
    return frozenset(packet.path[-1] for packet in holder.packets if packet.is_infinite)
