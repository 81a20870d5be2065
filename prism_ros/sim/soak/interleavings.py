"""Tries every order of delivery, loss, repeat and restart for robots that want one cell."""

import argparse
import math
import sys
import time

from prism_ros.sim.soak.model_checking.lease_model import STEPS_S, LeaseModel
from prism_ros.sim.soak.model_checking.radio_model import RadioModel
from prism_ros.sim.soak.model_checking.rules import LEASE_RULES, RADIO_RULES, RULES, without
from prism_ros.sim.soak.model_checking.search import Result, search


def _parse(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m prism_ros.sim.soak.interleavings", description=__doc__
    )
    add = parser.add_argument
    add(
        "--search",
        choices=("radio", "lease"),
        help="robots that exchange beacons (the default, unless --without names a rule of the "
        "other), or two that hear only the tracker",
    )
    add("--robots", type=int, choices=(2, 3), default=2)
    add("--depth", type=int, default=6, help="in turns; one turn takes in any number of messages")
    add("--restarts", type=int, default=1, help="the most restarts in one run")
    add("--without", choices=RULES, help="take a rule out, to see the search fail")
    add = parser.add_argument_group("for the lease search").add_argument
    add("--steps", type=float, nargs="*", default=STEPS_S, metavar="S", help="steps of time")
    add("--delay", type=float, default=math.inf, metavar="S", help="assume no message is later")
    add(
        "--restart-loses-statuses",
        action="store_true",
        help="assume that a tracker hears no status sent before it started",
    )
    args = parser.parse_args(argv)
    args.search = args.search or ("radio" if args.without in (None, *RADIO_RULES) else "lease")
    if args.depth < 1 or args.restarts < 0:
        parser.error("--depth must be 1 or more, and --restarts 0 or more")
    if not (args.delay >= 0 and all(0 < step_s <= 3600 for step_s in args.steps)):
        parser.error("--delay must be 0 or more, and each of --steps above 0 and at most 3600")
    if args.without not in (None, *(RADIO_RULES if args.search == "radio" else LEASE_RULES)):
        parser.error(f"the {args.search} search does not use the rule {args.without}")
    if args.search == "lease" and args.robots != 2:
        parser.error("the lease search has two robots")
    lease_options = args.steps, args.delay, args.restart_loses_statuses
    if args.search == "radio" and lease_options != (STEPS_S, math.inf, False):
        parser.error("--steps, --delay and --restart-loses-statuses need --search lease")
    return args


def _run(args: argparse.Namespace) -> Result:
    with without(args.without):
        if args.search == "radio":
            return search(RadioModel(args.robots, args.restarts), args.depth)
        model = LeaseModel(args.restarts, args.steps, args.delay, args.restart_loses_statuses)
        return search(model, args.depth)


def main(argv: list[str] | None = None) -> int:
    args = _parse(argv)
    began = time.process_time()
    result = _run(args)
    print(f"{result.states} states in {time.process_time() - began:.1f} CPU-seconds")
    if result.counterexample:
        print(
            "FAILED: two robots have the cell after these turns (a1#2: robot a, boot 1, message 2)"
        )
        for number, turn in enumerate(result.counterexample, 1):
            print(f"{number:3}. {turn}")
        return 1
    if not result.owners:
        print(f"FAILED: no robot gets the cell, so depth {args.depth} shows nothing")
        return 1
    print(
        f"ok to depth {args.depth}: {', '.join(sorted(result.owners))} can get the cell, never two"
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
