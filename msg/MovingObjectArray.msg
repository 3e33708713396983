# What moves in one pair of frames. Sent for every pair, also when nothing does.

std_msgs/Header header  # equal to that of the pair's StructureArray
string status           # likewise; tells a still scene from one that could not be matched
MovingObject[] objects
