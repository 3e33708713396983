// Rigid motions between two instants, of points whose disparity is known in both.
#pragma once

#include <cstdint>

#include "../fitting/geometry/small_algebra.hpp"

namespace imaxfs {

// Columns of x1, y1, disparity1, x2, y2 and disparity2, in pixels from the principal point, and of the sigmas of the
// step in the image and of each disparity.
struct DepthMatches {
  static constexpr int kColumns = 9;

  const double* table;
  int64_t stride;  // from one column to the next
  double focal;
  const int64_t* members;  // the `count` rows that are meant
  int count;
};

// X2 = rotation X1 + translation, in baselines. A change is a translation and then a turn, applied after it.
struct RigidMotion {
  Matrix3 rotation;
  Vector<3> translation;

  RigidMotion changed(const Vector<6>& change) const;
};

// `pixels` are (3, count), measured less predicted: x, y and disparity. `squares` are their squared lengths in sigmas,
// with the first disparity's error allowed for.
void rigid_errors(const DepthMatches& matches, const RigidMotion& motion, double* pixels, double* squares);

// (count, 3, 7): the slopes of the prediction in sigmas, and minus its error.
void rigid_rows(const DepthMatches& matches, const RigidMotion& motion, double* rows);

struct TurnPrior {
  Matrix3 rotation;
  double precision;  // one over squared radians
};

struct RigidFit {
  RigidMotion motion;
  double scale;        // of the whitened errors
  Square<6> normal;    // for errors of unit scale
};

// Gauss-Newton steps under Student's t with `tail` degrees of freedom.
RigidFit refit_rigid(const DepthMatches& matches, RigidMotion start, const TurnPrior& prior, double tail, int steps);

}  // namespace imaxfs
