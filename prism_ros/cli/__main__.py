"""Makes `python -m prism_ros.cli` the `prism` command."""

import sys

from prism_ros.cli.main import main

sys.exit(main())
