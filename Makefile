SHELL := bash
IN_ENV := source scripts/env.sh &&
PYTEST = PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 python -m pytest $(PYTEST_ARGS)
# A DDS domain of its own keeps the demo apart from other ROS programs on this computer.
DEMO_DOMAIN ?= 77

.PHONY: demo test test-kilted lint setup test-setup clean

demo: setup
	@mkdir -p runs
	@$(IN_ENV) ROS_DOMAIN_ID=$(DEMO_DOMAIN) exec prism up demo --backend sim --exit-when-done \
		--record runs/demo.json

# Tests start hundreds of nodes, and each would compile the package if Python may not write.
test: lint
	@scripts/system-tools
	@$(IN_ENV) python -m compileall -q prism_ros
	$(IN_ENV) $(PYTEST)

test-kilted: export PRISM_WHEELS := kilted
test-kilted: test-setup
	@scripts/system-tools
	$(IN_ENV) $(PYTEST) test/ros test/promises

lint: test-setup
	$(IN_ENV) ruff check . && ruff format --check .
	$(IN_ENV) mypy
	$(IN_ENV) lint-imports

setup:
	@scripts/setup

test-setup:
	@scripts/setup --test

clean:
	rm -rf .venv-* .*_cache .hypothesis build dist *.egg-info
