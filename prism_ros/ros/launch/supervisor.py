"""Runs a deployment's processes without `launch`, and leaves none behind."""

import math
import os
import signal
import subprocess
import sys
import time

from prism_ros.ros.launch.processes import (
    GRACE_S,
    RESTART_DELAY_S,
    Deployment,
    ExitPolicy,
    Process,
    describe_exit,
    ending_signals,
)

_CHECK_PERIOD_S = 0.1


class _Child:
    def __init__(self, process: Process, environment: dict[str, str]) -> None:
        self.process = process
        self._environment = environment
        self.running: subprocess.Popen[bytes] | None = None
        self.start_at = 0.0

    def poll(self) -> int | None:
        """Start the process when that is due. Return its exit status, once, when it has ended."""
        if time.monotonic() >= self.start_at:
            self.start_at = math.inf
            # A session of its own keeps Ctrl-C from reaching it before it can handle signals.
            self.running = subprocess.Popen(
                self.process.command,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
        status = self.running.poll() if self.running else None
        if status is not None:
            self.running = None
        return status


def run(deployment: Deployment) -> int:
    """Return the status of the process that ended the run, or after a signal the recorder's."""
    environment = {**os.environ, **deployment.environment}
    children = [_Child(process, environment) for process in deployment.processes]
    status = None
    with ending_signals() as received:
        try:
            while status is None and not received and any(map(_is_alive, children)):
                status = _supervise(deployment, children)
                time.sleep(_CHECK_PERIOD_S)
        finally:
            verdict = _end_all(children)
            deployment.close()
    return verdict if status is None else status


def _is_alive(child: _Child) -> bool:
    return child.running is not None or child.start_at < math.inf


def _supervise(deployment: Deployment, children: list[_Child]) -> int | None:
    for child in children:
        if (status := child.poll()) is None:
            continue
        policy = deployment.exit_policy(child.process, status)
        if not child.process.gives_verdict(status):
            news = describe_exit(child.process, status)
            print(f"prism up: {news}; {policy.value}", file=sys.stderr)
        if policy is ExitPolicy.END_RUN:
            return child.process.run_status(status)
        if policy is ExitPolicy.RESTART:
            child.start_at = time.monotonic() + RESTART_DELAY_S
    return None


def _end_all(children: list[_Child]) -> int:
    """End the robots' processes first, so that the others see the bases stop."""
    verdict = 0
    for onboard in (True, False):
        group = [
            (child.process, child.running)
            for child in children
            if child.running and bool(child.process.robot) == onboard
        ]
        for _, running in group:
            running.send_signal(signal.SIGTERM)
        deadline = time.monotonic() + GRACE_S
        for process, running in group:
            try:
                running.wait(max(deadline - time.monotonic(), 0.0))
            except subprocess.TimeoutExpired:
                running.kill()
                print(f"prism up: {process.name} did not end in time", file=sys.stderr)
            status = running.wait()
            # One that is still starting has no handler yet, and ends by the signal itself.
            if status not in (0, -signal.SIGTERM) and not process.gives_verdict(status):
                print(f"prism up: {describe_exit(process, status)}", file=sys.stderr)
            if process.kind == "recorder":
                verdict = process.run_status(status)
    return verdict
