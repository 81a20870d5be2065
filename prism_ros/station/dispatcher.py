"""The dispatcher: it only allocates tasks, and sees that each is done once.

A task passes to another robot only when its holder has confirmed letting go of it, or has been
silent and still for so long that it has put the task on hold by itself.
"""

import math

from prism_ros.messages.dispatch import Phase, Status, TaskAssignment
from prism_ros.messages.sensing import Bodies
from prism_ros.messages.validation import is_valid
from prism_ros.planning.search.distances import Distances
from prism_ros.robot.steady_clock import SteadyClock
from prism_ros.station.journal import Journal
from prism_ros.station.registry import RobotRegistry
from prism_ros.station.robot_record import ArrivalObserver, RobotRecord
from prism_ros.station.task_book import TaskBook
from prism_ros.tasks.allocation import Allocator, Worker
from prism_ros.tasks.reachability import Reach
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import NO_CELL, NO_VERTEX, Cell, Vertex
from prism_ros.world.tasks import NO_TASK, Task, TaskRecord, TaskState

_BLOCKED = "its way is blocked by"
"""Begins the reason of an unstarted task that is queued again by itself when the way clears."""
_REVIEW_PERIOD_S = 1.0


class Dispatcher:
    """Keeps the task list in step with what robots report, and tells each what to do."""

    def __init__(self, fleet: Fleet, journal: Journal) -> None:
        self._fleet = fleet
        self._journal = journal
        self._clock = SteadyClock()
        self._distances = Distances(fleet.grid)
        self._allocator = Allocator(fleet.grid, fleet.allocation, self._distances)
        self._reach = Reach(self._distances, (robot.start for robot in fleet.robots))
        self._book = TaskBook(fleet, journal, self._refusal)
        # Assignments of this start must outrank any of the last one's that are still on their way.
        starts = int(journal.fact("starts") or 0) + 1
        journal.set_fact("starts", starts)
        self._registry = RobotRegistry(fleet, starts << 32)
        self._now = float(journal.fact("elapsed_s") or 0.0)
        self._offset_s: float | None = None
        self._reviewed_at = -math.inf
        self._blocked: dict[Vertex, str] = {}
        self._surveyed: set[str] = set()
        self._allocated_for: tuple[object, ...] = ()
        self._restore_holders()

    def _restore_holders(self) -> None:
        for record in self._book.in_state(TaskState.ASSIGNED, TaskState.STARTED):
            observer = ArrivalObserver(self._fleet, record.task, blind=True)
            self._registry.entry(record.robot, self._now).hold(record.task.id, observer)
        for robot in self._fleet.robots:
            task_id = self._book.new_rows.get(
                NO_TASK if robot.first_task is None else robot.first_task
            )
            if task_id is not None and task_id in self._book.open_ids:
                entry = self._registry.entry(robot.name, self._now)
                if entry.task_id == NO_TASK:
                    self._assign(entry, self._book.records[task_id].task)
                    entry.pinned = True

    def _advance_clock(self, now: float) -> float:
        """Return the running time, which goes on from where the journal left off."""
        now = self._clock(now)
        if self._offset_s is None:
            self._offset_s = self._now - now
        self._now = now + self._offset_s
        return self._now

    def _refusal(self, task: Task) -> str:
        return self._reach.refusal(task)

    def add(self, request_id: str, start: Cell, goal: Cell, name: str = "") -> TaskRecord:
        """Add a task. A repeated request returns the task that it made the first time."""
        # Its release tells the allocator how long it has waited, so that it is not passed over.
        release = math.floor(self._now * 10) / 10
        self._journal.set_fact("elapsed_s", self._now)
        return self._book.add(request_id, Task(NO_TASK, start, goal, release, name))

    def cancel(self, task_id: int) -> TaskRecord:
        record = self._book.find(task_id)
        if record.state in (TaskState.DONE, TaskState.REFUSED):
            raise InputError(f"task {task_id} is {record.state.value}, so it cannot be cancelled")
        self._take_from_robot(record)
        return self._book.set(task_id, TaskState.CANCELLED, record.robot, "cancelled on request")

    def requeue(self, task_id: int) -> TaskRecord:
        record = self._book.find(task_id)
        if record.state.is_open:
            return record
        if record.state is TaskState.DONE:
            raise InputError(f"task {task_id} is done; add a new task to have it done again")
        if reason := self._refusal(record.task):
            raise InputError(f"task {task_id} cannot be done: {reason}")
        entry = self._registry.entries.get(record.robot)
        if entry and entry.status and not entry.lost and entry.status.task_id == task_id:
            raise InputError(f"{entry.name} has not yet let go of task {task_id}; try again soon")
        return self._book.set(task_id, TaskState.QUEUED)

    def records(self) -> list[TaskRecord]:
        return list(self._book.records.values())

    @property
    def finished(self) -> bool:
        return not self._book.open_ids

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._registry.warnings(self._now)

    def _take_from_robot(self, record: TaskRecord) -> None:
        entry = self._registry.entries.get(record.robot)
        if entry is not None and entry.task_id == record.task.id:
            entry.hold(NO_TASK)

    def _assign(self, entry: RobotRecord, task: Task) -> None:
        self._book.set(task.id, TaskState.ASSIGNED, entry.name)
        entry.hold(task.id, ArrivalObserver(self._fleet, task, blind=False))
        entry.parking = NO_CELL

    def on_bodies(self, bodies: Bodies, now: float) -> None:
        now = self._advance_clock(now)
        if not is_valid(bodies, self._fleet.grid):
            return
        was_watching = self._registry.is_watching(now)
        self._registry.see(bodies, now)
        for body in bodies.bodies:
            entry = self._registry.entries.get(body.name)
            if entry is not None and entry.observer is not None:
                entry.observer.blind |= not was_watching and entry.status is not None
                started = self._book.records[entry.task_id].state is TaskState.STARTED
                entry.observer.see(body, started, now)

    def on_status(self, status: Status, now: float) -> None:
        now = self._advance_clock(now)
        entry = self._registry.admit(status, now)
        if entry is None:
            return
        if entry.status is not None and entry.status.boot != status.boot:
            self._settle_by_observer(entry)
        entry.status, entry.heard_at, entry.lost = status, now, False
        if entry.observer is not None and status.task_id == entry.task_id:
            entry.observer.hear(status.phase is not Phase.TRANSITION, now)
        entry.cancelled_id = NO_TASK
        if status.task_id != NO_TASK:
            self._believe(entry, status)
        elif entry.revoking and entry.has_let_go:
            self._book.set(entry.task_id, TaskState.QUEUED)
            entry.hold(NO_TASK)

    def _believe(self, entry: RobotRecord, status: Status) -> None:
        """Bring a task's record in line with what its robot says."""
        record = self._book.records.get(status.task_id)
        if record is None or record.robot != entry.name or record.state is TaskState.DONE:
            entry.cancelled_id = NO_TASK if status.phase is Phase.DONE else status.task_id
        elif status.phase is Phase.DONE:
            self._take_from_robot(record)
            self._book.set(status.task_id, TaskState.DONE, entry.name)
        elif record.state is TaskState.CANCELLED:
            entry.cancelled_id = status.task_id
        else:
            if record.state is TaskState.FAILED:
                # It was given up for lost, and nobody has queued its task again.
                self._assign(entry, record.task)
            if status.phase is Phase.MISSION:
                self._book.set(status.task_id, TaskState.STARTED, entry.name)
                entry.revoking = False

    def _settle_by_observer(self, entry: RobotRecord) -> None:
        """Record what a robot did after it last spoke, as it will never tell."""
        observer = entry.observer
        if observer is None:
            return
        if observer.saw_finish:
            self._book.set(entry.task_id, TaskState.DONE, entry.name)
            entry.hold(NO_TASK)
        elif observer.saw_start:
            self._book.set(entry.task_id, TaskState.STARTED, entry.name)
            entry.revoking = False
        elif observer.blind and self._book.records[entry.task_id].state is TaskState.ASSIGNED:
            reason = f"{entry.name} went silent, and may have started the task unseen"
            self._book.set(entry.task_id, TaskState.FAILED, entry.name, reason)
            entry.hold(NO_TASK)

    def tick(self, now: float) -> list[TaskAssignment]:
        now = self._advance_clock(now)
        if now - self._reviewed_at >= _REVIEW_PERIOD_S:
            self._reviewed_at = now
            self._give_up_lost_robots(now)
            self._survey(now)
            if any(r.task.release > now - _REVIEW_PERIOD_S for r in self._queued()):
                self._journal.set_fact("elapsed_s", now)
        self._allocate(now)
        records = self._book.records
        assignments = (
            s.due_assignment(records.get(s.task_id), now) for s in self._registry.entries.values()
        )
        return [assignment for assignment in assignments if assignment is not None]

    def _queued(self) -> list[TaskRecord]:
        return self._book.in_state(TaskState.QUEUED)

    def _give_up_lost_robots(self, now: float) -> None:
        for entry in self._registry.entries.values():
            if entry.lost or not self._registry.is_lost(entry.name, now):
                continue
            entry.lost, entry.parking = True, NO_CELL
            self._settle_by_observer(entry)
            if entry.observer is None:
                continue
            if self._book.records[entry.task_id].state is TaskState.STARTED:
                reason = f"{entry.name} was lost after it started the task"
                self._book.set(entry.task_id, TaskState.FAILED, entry.name, reason)
            else:
                self._book.set(entry.task_id, TaskState.QUEUED)
            entry.hold(NO_TASK)

    def _survey(self, now: float) -> None:
        """Fail the tasks that lost bodies cut off, and queue them again when the way clears."""
        blocked = self._registry.blocked_cells(now)
        cells = {
            entry.name: entry.status.cell
            for entry in self._registry.entries.values()
            if entry.status is not None and not entry.lost and entry.status.cell != NO_CELL
        }
        robots_changed = cells.keys() != self._surveyed
        if robots_changed:
            starts = (robot.start for robot in self._fleet.robots)
            self._reach = Reach(self._distances, (*starts, *cells.values()))
        if not cells or not (blocked or self._blocked or robots_changed):
            return
        if blocked.keys() != self._blocked.keys():
            grid = self._fleet.grid
            open_grid = grid.without(map(grid.cell, blocked))
            self._allocator = Allocator(open_grid, self._fleet.allocation)
            self._allocated_for = ()
        self._blocked, self._surveyed = blocked, set(cells)
        reach = Reach(self._distances, cells.values(), frozenset(blocked))
        culprits = ", ".join(sorted(set(blocked.values())))
        for record in self.records():
            task, is_cut_off = record.task, not reach.connects(record.task.start, record.task.goal)
            if record.state is TaskState.FAILED and record.reason.startswith(_BLOCKED):
                if not is_cut_off:
                    self._book.set(task.id, TaskState.QUEUED)
            elif record.state is TaskState.QUEUED and is_cut_off and blocked:
                self._book.set(task.id, TaskState.FAILED, reason=f"{_BLOCKED} {culprits}")
            elif record.robot in cells and record.state.is_open and blocked:
                self._check_way(self._registry.entries[record.robot], record, reach, culprits)

    def _check_way(
        self, entry: RobotRecord, record: TaskRecord, reach: Reach, culprits: str
    ) -> None:
        assert entry.status is not None
        reaches_goal = reach.connects(entry.status.cell, record.task.goal)
        if record.state is TaskState.ASSIGNED:
            entry.revoking |= not (
                reaches_goal and reach.connects(entry.status.cell, record.task.start)
            )
        elif not reaches_goal:
            reason = f"{entry.name} started it, but cannot get past {culprits}"
            self._book.set(record.task.id, TaskState.FAILED, reason=reason)
            entry.hold(NO_TASK)

    def _allocate(self, now: float) -> None:
        grid, records = self._fleet.grid, self._book.records
        workers = []
        for entry in self._registry.entries.values():
            status, record = entry.status, records.get(entry.task_id)
            if status is None or not self._registry.answers(entry, now):
                continue
            is_unstarted = record is not None and record.state is TaskState.ASSIGNED
            if not status.accepts_tasks or status.cell == NO_CELL:
                # One that has yet to find itself may only be starting, and keeps what it has.
                entry.revoking |= is_unstarted and status.cell != NO_CELL
            elif record is not None and (entry.pinned or not is_unstarted):
                goal = grid.vertex(record.task.goal)
                workers.append(Worker(entry.name, grid.vertex(status.cell), NO_TASK, goal))
            elif not entry.revoking and entry.cancelled_id == NO_TASK:
                workers.append(Worker(entry.name, grid.vertex(status.cell), entry.task_id))
        tasks = [record.task for record in self._queued() if record.task.release <= now]
        situation = (*((w.name, w.task_id, w.busy_until_vertex) for w in workers), *tasks)
        if situation == self._allocated_for or self._is_swap_under_way(now):
            return
        self._allocated_for = situation
        tasks += [records[w.task_id].task for w in workers if w.task_id != NO_TASK]
        chosen = self._allocator.assign(workers, tasks)
        for worker in workers:
            if worker.busy_until_vertex == NO_VERTEX:
                self._hand_over(
                    self._registry.entries[worker.name], worker, chosen.get(worker.name)
                )

    def _is_swap_under_way(self, now: float) -> bool:
        """Allocating with some tasks in mid-air would undo the swap that put them there."""
        return any(
            s.revoking and self._registry.answers(s, now) for s in self._registry.entries.values()
        )

    def _hand_over(self, entry: RobotRecord, worker: Worker, task_id: int | None) -> None:
        if entry.task_id != NO_TASK:
            entry.revoking = task_id != entry.task_id
        elif task_id is not None:
            if self._book.records[task_id].state is TaskState.QUEUED:
                self._assign(entry, self._book.records[task_id].task)
        elif entry.parking == NO_CELL and self._fleet.parking:
            grid = self._fleet.grid
            taken = {other.parking for other in self._registry.entries.values()}
            spots = [grid.vertex(cell) for cell in self._fleet.parking if cell not in taken]
            spot = self._allocator.nearest_parking(worker.vertex, spots)
            entry.parking = NO_CELL if spot == NO_VERTEX else grid.cell(spot)
