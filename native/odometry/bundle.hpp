// Bundle adjustment of a few frames whose poses and lens are roughly known.
#pragma once

#include <vector>

#include "../fitting/geometry/small_algebra.hpp"

namespace imaxfs {

struct CameraPose {
  Matrix3 rotation;
  Vector<3> position;
};

// A track in one frame: its ray (x, y, 1), or NaN, and the variance of its way since it started.
struct Sighting {
  double x, y, variance;
};

struct BundleProblem {
  const Sighting* sightings;  // (tracks, frames), oldest frame first
  int tracks;
  std::vector<CameraPose> given;
  std::vector<Vector<2>> flows;  // of each frame: how far the rays move in a second
  Vector<2> pose_sigmas;         // of a given rotation, and of a given position
  double least_variance;         // of a track's step from one of the frames to the next
};

struct BundleEstimate {
  std::vector<CameraPose> poses;
  Vector<2> lens;  // the k1 that the calibration lacks, and a rolling shutter's seconds for a unit of a ray's y
};

struct BundleSolution : BundleEstimate {
  // Of each track, in the last frame that saw it. The variance holds for known poses.
  std::vector<double> inverse_depths, variances;
  double scale_sigma = 0;      // of the newest frame's inverse depths as a whole, as a share of them
  Vector<2> sigma_factors{};  // by which the offsets from the given poses would change `pose_sigmas`
};

BundleSolution adjust_bundle(const BundleProblem& problem, const BundleEstimate& start, int steps);

}  // namespace imaxfs
