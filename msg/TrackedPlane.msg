# One plane, in the optical frame that the enclosing PlaneArray names.

uint32 id  # that of its Structure

# a x + b y + c z + d = 0. (a, b, c) is a unit normal that points away from the camera,
# and -d is the distance from the camera.
shape_msgs/Plane plane
float64[16] covariance  # 4x4 over (a, b, c, d), row by row, of rank 3

geometry_msgs/Point centroid
geometry_msgs/Polygon boundary  # a simple polygon on the plane, not always convex
uint32 support                  # matches inside the boundary

bool metric    # lengths are metres; otherwise multiples of the camera's translation
bool reliable  # the support is connected, two-dimensional and well conditioned
bool moving    # seen to move against the scene; false where that is unknown
