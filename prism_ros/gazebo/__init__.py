"""Generates a fleet's Gazebo world and its ros_gz bridge configuration. Needs neither of them."""
