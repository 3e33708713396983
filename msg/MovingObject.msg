# Something that does not share the background's motion, in the frame that the enclosing array names.

uint32 id  # that of its Structure

# In the input image's pixels, counted from the centre of the first one.
geometry_msgs/Polygon outline  # a simple polygon; z is 0
float64[4] bounding_box        # of the outline: least x, least y, greatest x, greatest y
float64[2] velocity            # x and y in the image, pixels a second; NaN if the stamps don't advance

uint32 support  # its matches
float64 age     # seconds since this id was first seen to move

# In the optical frame. One camera can't measure these, and leaves them at zero.
bool metric                            # the next three fields are set
geometry_msgs/Point position           # metres
float64[9] position_covariance         # 3x3, row by row
geometry_msgs/Vector3 linear_velocity  # against the background, metres a second
