"""Images to matches, and structures to planes. Nothing here needs ROS."""
