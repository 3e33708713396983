"""Two ways to play a bag to the node: our own, which loses nothing, and rosbag2's."""
