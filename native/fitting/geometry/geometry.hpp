// Residuals and weighted least-squares fits of each model. All models are held as 3x3 matrices in pixels.
#pragma once

#include <array>
#include <vector>

#include "small_algebra.hpp"

namespace imaxfs {

enum class Kind { homography, affine_fundamental, fundamental, stereo_plane, line };

// Matches as four columns x1, y1, x2, y2. A line's points use the first two and leave the others zero.
struct Points {
  std::array<const double*, 4> column;
  int count;

  Vector<4> operator[](int i) const { return {column[0][i], column[1][i], column[2][i], column[3][i]}; }
};

struct Moments {
  Vector<4> mean;
  Square<4> covariance;
};

Moments weighted_moments(const Points& points, const double* weights);

// Sampson's approximation of the squared distance to the model, in pixels over both images.
void squared_residuals(Kind kind, const Matrix3& matrix, const Points& points, double* out);

// One step towards the least weighted sum of squared residuals, linearised at `previous` if there is one.
Matrix3 weighted_fit(Kind kind, const Points& points, const double* weights, const Matrix3* previous);

}  // namespace imaxfs
