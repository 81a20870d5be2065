# Source this from bash, after scripts/setup, to use ROS 2 and this checkout's live sources.
# Where no ROS 2 is sourced, PRISM_WHEELS=kilted picks Kilted's wheels in place of Jazzy's.

PRISM_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# The wheels set no ROS_VERSION, so it tells a sourced ROS 2 from them.
if [ "${ROS_VERSION:-}" = 2 ]; then PRISM_ROS=$ROS_DISTRO; else PRISM_ROS=wheels; fi
PRISM_ENV=${PRISM_ENV:-$PRISM_ROOT/.venv-$PRISM_ROS${PRISM_WHEELS:+-$PRISM_WHEELS}}

export PATH=$PRISM_ENV/bin:$PATH
if [ "$PRISM_ROS" = wheels ]; then
    # Without this mark, inherited from another environment, Python finds the wheels' libraries.
    unset _ROS_WHEELS_BOOTSTRAP_COMPLETE
    export ROS_DISTRO=${PRISM_WHEELS:-jazzy}
    export AMENT_PREFIX_PATH=$PRISM_ENV${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}
    export CMAKE_PREFIX_PATH=$PRISM_ENV${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
fi
if [ -f "$PRISM_ENV/install/local_setup.bash" ]; then
    source "$PRISM_ENV/install/local_setup.bash"
fi
export PYTHONPATH=$PRISM_ROOT${PYTHONPATH:+:$PYTHONPATH}
