# All that was found in one pair of frames. Sent for every pair, also when nothing was found.

std_msgs/Header header   # of the left frame in stereo mode, of the newer frame in sequential mode
std_msgs/Header header1  # of the left frame, or the earlier one
std_msgs/Header header2  # of the right frame, or the newer one

string status       # ok, too_few_matches, no_structure or no_parallax
string calibration  # how CameraInfo was read, or why there are no metric planes

float64 match_seconds
float64 fit_seconds
uint32 solves_cut_short  # MaxFS problems whose proof the node budget ended

Structure[] structures

# One entry for each match; two, x then y, in the point arrays.
float64[] points1    # pixels of frame 1
float64[] points2    # pixels of frame 2
float64[] scores     # higher is better
int32[] labels       # 0 is an outlier, k is structures[k - 1]
float64[] residuals  # pixels to the match's structure; for an outlier, to the nearest one
