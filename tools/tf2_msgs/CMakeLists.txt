# The ROS wheels have no tf2_msgs. This one is the same on the wire, so that tests can send TF to the node.
cmake_minimum_required(VERSION 3.20)
project(tf2_msgs LANGUAGES C CXX)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME} msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
