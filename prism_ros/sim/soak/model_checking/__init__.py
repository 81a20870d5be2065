"""Exhaustive searches of small scenes, run by `prism_ros.sim.soak.interleavings`."""
