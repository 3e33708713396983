// Residuals and weighted least-squares fits of each model. All models are held as 3x3 matrices in pixels.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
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

// A copy of some of the points.
class ChosenPoints : public Points {
 public:
  ChosenPoints(const Points& all, const int64_t* members, int size) : Points{{}, size}, cells_(new double[4 * size]) {
    for (int k = 0; k < 4; ++k) {
      for (int i = 0; i < size; ++i) cells_[k * size + i] = all.column[k][members[i]];
      column[k] = cells_.get() + k * size;
    }
  }

 private:
  std::unique_ptr<double[]> cells_;
};

struct Moments {
  Vector<4> mean;
  Square<4> covariance;
};

Moments weighted_moments(const Points& points, const double* weights);

// Centres both images and scales them alike, which keeps Sampson's weights in proportion.
struct Normalisation {
  Vector<4> mean;
  double scale;

  explicit Normalisation(const Moments& moments) : mean(moments.mean) {
    double variance = 0;
    for (int k = 0; k < 4; ++k) variance += moments.covariance[k][k] / 4;
    scale = variance > 0 ? 1 / std::sqrt(variance) : 1;
  }

  Vector<4> operator()(Vector<4> point) const {
    for (int k = 0; k < 4; ++k) point[k] = (point[k] - mean[k]) * scale;
    return point;
  }

  Matrix3 from_pixels(int image) const {
    return {{{scale, 0, -scale * mean[2 * image]}, {0, scale, -scale * mean[2 * image + 1]}, {0, 0, 1}}};
  }

  Matrix3 to_pixels(int image) const {
    return {{{1 / scale, 0, mean[2 * image]}, {0, 1 / scale, mean[2 * image + 1]}, {0, 0, 1}}};
  }
};

// Sampson's approximation of the squared distance to the model, in pixels over both images.
void squared_residuals(Kind kind, const Matrix3& matrix, const Points& points, double* out);

// One step towards the least weighted sum of squared residuals, linearised at `previous` if there is one.
Matrix3 weighted_fit(Kind kind, const Points& points, const double* weights, const Matrix3* previous);

}  // namespace imaxfs
