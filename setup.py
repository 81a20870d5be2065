"""The pip package: the `prism` command and the library. colcon uses CMakeLists.txt instead."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["prism_ros", "prism_ros.*"]), "prism_ros.config"],
    package_dir={"prism_ros.config": "config"},
)
