"""`python -m prism_ros.sim.soak --help`."""

import sys

from prism_ros.sim.soak.command import main

if __name__ == "__main__":
    sys.exit(main())
