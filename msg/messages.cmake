# Generates the messages in this folder, for colcon and for dkf_seek_ros/message_build.py.
find_package(rosidl_default_generators REQUIRED)
if(NOT DKF_SEEK_DEPENDENCIES)
  set(DKF_SEEK_DEPENDENCIES std_msgs)
endif()
foreach(dependency IN LISTS DKF_SEEK_DEPENDENCIES)
  find_package(${dependency} REQUIRED)
endforeach()
find_package(service_msgs QUIET)  # the generator would find it too late for the next step

# The ROS wheels on PyPI name the Python include folders of the machine that built them.
foreach(dependency builtin_interfaces std_msgs service_msgs unique_identifier_msgs ${DKF_SEEK_DEPENDENCIES})
  set(target ${dependency}::${dependency}__rosidl_generator_py)
  if(TARGET ${target})
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    set(existing "")
    foreach(folder IN LISTS folders)
      if(IS_DIRECTORY "${folder}")
        list(APPEND existing "${folder}")
      endif()
    endforeach()
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${existing}")
  endif()
endforeach()

# Leaving out the C++ half, where the C half does not link with it, makes the build much shorter.
if(DKF_SEEK_PYTHON_ONLY AND rosidl_typesupport_fastrtps_c_VERSION VERSION_GREATER_EQUAL 3.8)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" 
  "${PROJECT_SOURCE_DIR}/msg/*.msg" "${PROJECT_SOURCE_DIR}/srv/*.srv" "${PROJECT_SOURCE_DIR}/action/*.action"
)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES ${DKF_SEEK_DEPENDENCIES})

# Most of the compiler's time goes on headers, so read them once for all messages.
foreach(target ${PROJECT_NAME}__rosidl_generator_py ${PROJECT_NAME}__rosidl_typesupport_fastrtps_c)
  if(DKF_SEEK_PYTHON_ONLY AND TARGET ${target})
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endforeach()
