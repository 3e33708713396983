"""Reads ROS 2 and ROS 1 recordings in time order, whole or damaged, without ROS."""
