# One plane or rigid motion that explains a set of matches.

uint32 id             # from 1; the same for the same surface or object from pair to pair
string model          # homography, affine_fundamental, fundamental or stereo_plane
float64[9] matrix     # 3x3, row by row, in pixels: x2 ~ H x1 for a plane, x2' F x1 = 0 for a motion
float64 inlier_scale  # estimated noise sigma, pixels
uint32 inlier_count
bool optimal          # MaxFS proved its optimum on the subset that this structure came from
bool moving           # a homography that does not share the camera's motion; false where that is unknown
