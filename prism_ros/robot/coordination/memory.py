"""What a robot carries from one plan to the next: its goal, constraints and info packets."""

from collections.abc import Collection
from dataclasses import replace

from prism_ros.messages.radio import PeerState, Plan
from prism_ros.protocol import packets
from prism_ros.protocol.records import Aim, Constraint, InfoPacket, Member, remaining
from prism_ros.world.grid import NO_VERTEX, Vertex


class Memory:
    """Packets age by the robot's own step clock, and constraints by its progress along the plan."""

    def __init__(self, name: str, step_s: float) -> None:
        self._step_s = step_s
        self._constraints: tuple[Constraint, ...] = ()
        self._partners: dict[str, Member] = {}
        self._report_clock = 0
        self._made_since_report: list[InfoPacket] = []
        self.member = Member(name, NO_VERTEX, True, ())
        self._aim = Aim(NO_VERTEX)
        self._aim_is_reported = False
        self.plan: Plan | None = None
        """The newest that was made for its present aim."""

    def _clock(self, now: float) -> int:
        return int(now / self._step_s)

    def aim_at(self, aim: Aim) -> bool:
        """Set the aim, and tell whether that changed it."""
        if aim == self._aim:
            return False
        self._aim, self.member = aim, packets.with_aim(self.member, aim)
        self._constraints, self._made_since_report, self.plan = (), [], None
        self._aim_is_reported = False
        return True

    def flush(self, network: Collection[str], now: float) -> None:
        if self.member.packets:
            self.member = packets.flush(self.member, self._clock(now), network)

    def part_from(
        self, state: PeerState, same_plan: bool, path: tuple[Vertex, ...], step: int, now: float
    ) -> bool:
        """Keep a packet on a robot that left the network, if the rules call for one."""
        partner = self._partners.get(state.robot)
        if state.resting:
            subject = Member(state.robot, state.vertex, True, (state.vertex,))
        elif partner is not None and same_plan:
            subject = replace(partner, path=remaining(partner.path, state.progress))
            step = min(step, state.progress)
        else:
            return False
        holder = replace(self.member, path=path, constraints=self._constraints)
        packet = packets.packet_for(holder, subject, step)
        if packet is None:
            return False
        packet = packet.shifted(self._clock(now) - step)
        self._made_since_report.append(packet)
        self.member = packets.hold(self.member, [packet])
        return True

    def begin_round(self, now: float) -> None:
        """Fix step 0 for a round, so that the time a round takes does not hold the clock back."""
        self._report_clock = self._clock(now)
        self._made_since_report, self._aim_is_reported = [], True

    def as_member(self, path: tuple[Vertex, ...], step: int, still_s: float = 0.0) -> Member:
        """Return the record for a report, whose `path` begins at `step` of the present plan."""
        constraints = tuple(c.shifted(-step) for c in self._constraints if c.step > step)
        return replace(
            self.member.shifted(-self._report_clock),
            path=path,
            constraints=constraints,
            idle_steps=int(still_s / self._step_s) if self.member.resting else 0,
        )

    def adopt(self, plan: Plan) -> None:
        self._partners = {partner.name: partner for partner in plan.partners}
        self.member = replace(plan.member, constraints=()).shifted(self._report_clock)
        if self._aim_is_reported:
            self._constraints, self.plan = plan.member.constraints, plan
        else:
            self.member = packets.with_aim(self.member, self._aim)
        self.member = packets.hold(self.member, self._made_since_report)

    def subjects(self, infinite: bool) -> tuple[str, ...]:
        return tuple(p.subject for p in self.member.packets if p.is_infinite == infinite)
