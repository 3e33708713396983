# The planes of one pair of frames. Sent for every pair, also when there is none.

std_msgs/Header header  # equal to that of the pair's StructureArray
string calibration      # how CameraInfo was read, or why there are no metric planes
TrackedPlane[] planes
