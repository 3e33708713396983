"""The command line: bags, image pairs and match files, without ROS."""
