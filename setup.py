"""The pip package: the `prism` command and the library. colcon uses CMakeLists.txt instead."""

from pathlib import Path

from setuptools import find_packages, setup

DATA = {f"prism_ros.share.{folder}": folder for folder in ("config", "msg")}

setup(
    packages=[*find_packages(include=["prism_ros", "prism_ros.*"]), *DATA],
    package_dir=DATA,
    # Ubuntu 22.04's setuptools 59 cannot read these from a file by itself.
    install_requires=Path(__file__).with_name("requirements").joinpath("run.txt").read_text(),
)
