"""Start and stop a small simulated fleet many times, and check that every run ends cleanly.

usage: python scripts/start_and_stop.py [RUNS]

The runs take turns at SIGTERM and SIGINT, and every other pair ends under an emergency stop.
A clean end prints the summary and no error, and leaves no process.
"""

import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FLEET = """
map: ["................", "................", "................"]
robots: [{name: tb0, start: [0, 0]}, {name: tb1, start: [0, 2]}]
tasks: [{start: [0, 0], goal: [15, 0]}, {start: [0, 2], goal: [15, 2]}]
"""
PRISM = [sys.executable, "-m", "prism_ros.cli"]
PATIENCE_S = 90.0
EXPECTED = re.compile(
    r"Starting |Live view: |\w+: \d of 2 tasks done| +[\d.]+ s  |  task \d: "
    r"|\[WARN\] .*emergency stop: |\w+_msgs is not installed, so the fleet has no "
)


def faults_of_one_run(config: Path, number: int) -> list[str]:
    log = config.with_name("output")
    with log.open("w") as output:
        command = [*PRISM, "up", str(config), "--view-port", "0"]
        launcher = subprocess.Popen(command, stdout=output, stderr=output)
    faults = []
    try:
        deadline = time.monotonic() + PATIENCE_S
        while not re.search(r"networks: |driving", log.read_text()):
            if launcher.poll() is not None or time.monotonic() > deadline:
                return ["the fleet did not start", log.read_text()]
            time.sleep(0.1)
        nodes = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()
        if number % 4 >= 2:
            stop = subprocess.run([*PRISM, "stop"], capture_output=True, timeout=PATIENCE_S)
            said = [line for line in stop.stderr.splitlines() if b"A simulation runs" not in line]
            faults += [f"prism stop failed: {stop}"] if stop.returncode or said else []
        time.sleep(random.Random(number).random())
    finally:
        launcher.send_signal(signal.SIGINT if number % 2 else signal.SIGTERM)
        launcher.wait(PATIENCE_S)
    text = log.read_text()
    faults += [line for line in text.splitlines() if not EXPECTED.match(line)]
    faults += [f"process {pid} is left" for pid in nodes if Path("/proc", pid).exists()]
    if "contacts 0" not in text or launcher.returncode not in (0, 1):
        faults.append(f"no summary without contact, or the exit status {launcher.returncode}")
    return faults


def main(runs: str = "100") -> int:
    failed = 0
    with tempfile.TemporaryDirectory(prefix="prism-") as folder:
        config = Path(folder, "fleet.yaml")
        config.write_text(FLEET)
        for number in range(int(runs)):
            faults = faults_of_one_run(config, number)
            failed += bool(faults)
            print(f"run {number}:", "\n".join(faults) or "clean", flush=True)
    print(f"{int(runs) - failed} of {runs} runs ended cleanly")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
