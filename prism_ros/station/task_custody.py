"""Keeps each task's record true to what its robot says, so that no task is done twice.

A task is done only on the word of a robot that was given it. It passes to another robot only when
its holder has let go, or has stood unheard for so long that it has put the task on hold by itself
and was never seen near the start. Where neither is known the task fails, and says why.
"""

from collections import defaultdict

from prism_ros.messages.dispatch import Phase, Status, TaskAssignment
from prism_ros.station.journal import Journal
from prism_ros.station.robot_record import RobotRecord
from prism_ros.tasks import reasons
from prism_ros.tasks.life_cycle import TASKS_IN_VIEW, TaskLifeCycle
from prism_ros.world.grid import NO_CELL
from prism_ros.world.tasks import NO_TASK, TaskRecord, TaskState


class TaskCustody:
    """Turns statuses, and the lack of them, into steps of the life cycle."""

    def __init__(self, journal: Journal, tasks: TaskLifeCycle) -> None:
        self._journal, self._tasks = journal, tasks
        self._first_boots: dict[str, float | None] = {}
        self._mission = journal.mission()
        self._awaiting_since: dict[tuple[int, int], float] = {}
        self._given_ids: dict[str, set[int]] = defaultdict(set)
        """For each robot, the tasks that it may hold, or may yet be reached by."""
        for record in tasks.book.records.values():
            if record.robot and record.state is not TaskState.DONE:
                self._given_ids[record.robot].add(record.task.id)

    def note_sent(self, assignment: TaskAssignment) -> None:
        self._given_ids[assignment.robot].add(assignment.task_id)

    def may_be_held(self, record: TaskRecord) -> bool:
        """Tell whether the record's robot has yet to show that it is without the task."""
        return record.task.id in self._given_ids.get(record.robot, ())

    def believe(self, robot: RobotRecord, status: Status) -> None:
        tasks, held = self._tasks, self._tasks.assignment(robot.name)
        robot.cancelled_id = NO_TASK
        if robot.is_up_to_date:
            self._given_ids[robot.name] = {robot.sent_id}
        self._given_ids[robot.name].add(status.task_id)
        if kept_ids := tasks.book.kept_for.get(robot.name):
            with self._journal.transaction():
                for task_id in sorted(kept_ids):
                    tasks.requeue(task_id)
        if not self._check_memory(robot, status) or status.mission != self._mission:
            return
        if status.task_id != NO_TASK:
            self._believe_of_task(robot, status)
        elif robot.has_let_go:
            if held.revoking:
                tasks.let_go([robot.name])
            for task_id in self._unsettled(robot):
                if reasons.may_start_anew(tasks.book[task_id]):
                    tasks.requeue(task_id)

    def give_up(self, robot: RobotRecord) -> None:
        """Settle the tasks of a robot that is lost."""
        self._take_back(robot)
        for _ in range(TASKS_IN_VIEW):
            if (task := self._tasks.book.queue.next_of(robot.name)) is None:
                break
            self._tasks.fail(task.id, reasons.robot_lost(robot.name))

    def time_confirmations(self, now: float) -> None:
        """Count only while somebody could confirm: not while the dispatcher is down."""
        book, since = self._tasks.book, {}
        for held in self._tasks.assignments.values():
            if held.task is None or not (record := book[held.task.id]).awaits_confirmation:
                continue
            key, stop = (held.task.id, record.stops_done), held.task.route[record.stops_done]
            since[key] = self._awaiting_since.get(key, now)
            if 0 < stop.timeout_s <= now - since[key]:
                reason = reasons.unconfirmed(record.stops_done + 1, stop.timeout_s)
                self._tasks.fail(held.task.id, reason)
        self._awaiting_since = since

    def _take_back(self, robot: RobotRecord) -> None:
        held = self._tasks.assignment(robot.name)
        if held.task is None:
            return
        if held.started or (robot.observer and robot.observer.may_have_started):
            reason = reasons.lost_after_start if held.started else reasons.lost_unseen
            robot.unsettled_ids.add(held.task.id)
            self._tasks.fail(held.task.id, reason(robot.name))
        else:
            self._tasks.requeue(held.task.id)

    def _unsettled(self, robot: RobotRecord) -> list[int]:
        """Return the tasks that still wait for this robot's word, and forget the others."""
        records = [self._tasks.book[task_id] for task_id in robot.unsettled_ids]
        robot.unsettled_ids = {
            r.task.id for r in records if r.robot == robot.name and reasons.awaits_robot(r)
        }
        return sorted(robot.unsettled_ids)

    def _believe_of_task(self, robot: RobotRecord, status: Status) -> None:
        tasks, held = self._tasks, self._tasks.assignment(robot.name)
        record = tasks.book.get(status.task_id)
        if status.phase is Phase.DONE:
            if record is not None and record.state not in (TaskState.DONE, TaskState.REFUSED):
                tasks.finish(status.task_id, robot.name)
            return
        is_back = status.task_id in self._unsettled(robot)
        if is_back and record is not None and held.task is None:
            tasks.assign(robot.name, record.task)
        if held.task_id != status.task_id:
            robot.cancelled_id = status.task_id
            return
        if status.phase is Phase.MISSION:
            tasks.start(robot.name, status.stops_done, status.awaits_confirmation)
        if robot.observer is not None:
            robot.observer.hear(status)

    def _check_memory(self, robot: RobotRecord, status: Status) -> bool:
        """Settle what an agent that lost its saved progress cannot tell. False: not yet known."""
        name, fact = robot.name, f"first boot of {robot.name}"
        if name not in self._first_boots:
            self._first_boots[name] = self._journal.fact(fact)
        known = self._first_boots[name]
        if known == status.first_boot:
            return True
        if status.cell == NO_CELL:  # It has saved nothing yet, and does nothing.
            return False
        for task_id in self._unsettled(robot):
            self._tasks.fail(task_id, reasons.forgotten(name))
        held, seen = self._tasks.assignment(name), robot.observer
        may_have_begun = held.started or (seen and seen.may_have_started)
        # Of a list of stops, any might be done a second time.
        may_be_done = (seen and seen.may_have_finished) or (held.task and held.task.stops)
        if known is not None and may_have_begun and may_be_done:
            self._tasks.fail(held.task_id, reasons.forgotten(name))
        self._journal.set_fact(fact, status.first_boot)
        self._first_boots[name] = status.first_boot
        return True
