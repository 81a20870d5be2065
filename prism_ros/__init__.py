"""Decentralized multi-robot task execution with PRISM."""

from pkgutil import extend_path

# The generated `msg` and `srv` packages may be installed apart from these sources.
__path__ = extend_path(__path__, __name__)

__version__ = "0.2.0"
