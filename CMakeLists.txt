cmake_minimum_required(VERSION 3.16)
project(prism_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}"
  action/*.action msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces})

option(PRISM_QUICK_BUILD "Compile generated files together; tried with the pinned wheels only" OFF)
if(PRISM_QUICK_BUILD)
  foreach(library generator_py typesupport_c typesupport_cpp typesupport_introspection_c
      typesupport_fastrtps_c typesupport_fastrtps_cpp)
    set_target_properties(${PROJECT_NAME}__rosidl_${library}
      PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endforeach()
  target_precompile_headers(${PROJECT_NAME}__rosidl_typesupport_introspection_cpp
    PRIVATE <algorithm> <array> <memory> <string> <vector>)
endif()

# The generator has installed a Python package of this name already, and ament refuses a second.
# So the sources go on top of it, after the generator's empty __init__.py.
install(DIRECTORY prism_ros/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

function(install_program name module arguments)
  set(program "${CMAKE_CURRENT_BINARY_DIR}/programs/${name}")
  configure_file(resource/program.py.in "${program}" @ONLY)
  foreach(destination ${ARGN})
    install(PROGRAMS "${program}" DESTINATION ${destination})
  endforeach()
endfunction()

find_package(Python3 REQUIRED COMPONENTS Interpreter)
install_program(prism prism_ros.cli.main "" bin lib/${PROJECT_NAME})
file(GLOB nodes CONFIGURE_DEPENDS prism_ros/ros/nodes/*.py)
list(FILTER nodes EXCLUDE REGEX "/(fleet_node|__init__).py$")
foreach(node ${nodes})
  string(REGEX REPLACE ".*/(.*).py" "\\1" kind "${node}")
  install_program(${kind} prism_ros.ros.main "'${kind}'" lib/${PROJECT_NAME})
endforeach()

if(BUILD_TESTING)
  # Absent where ROS 2 comes from wheels; `make test` runs the same scenarios there.
  find_package(launch_testing_ament_cmake QUIET)
  if(launch_testing_ament_cmake_FOUND)
    file(GLOB launch_tests CONFIGURE_DEPENDS test/launch/*_launch.py)
    foreach(launch_test ${launch_tests})
      add_launch_test("${launch_test}" TIMEOUT 300 ENV ROS_PYTHON_CHECK_FIELDS=1
        APPEND_ENV "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/test")
    endforeach()
  else()
    message(WARNING "launch_testing_ament_cmake is missing, so `colcon test` will run no test")
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
