#include "costs.hpp"

#include <cstring>

#include "../../dispatch.hpp"

namespace imaxfs {
namespace {

// log(1 + x) to 1e-5. Unlike the C library's, it vectorises, and gives the same bits on every processor.
inline float log_one_plus(double x) {
  const float value = 1 + static_cast<float>(x < 1e30 ? x : 1e30);
  int32_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  const int32_t exponent = (bits - 0x3f3504f3) >> 23;  // leaves a mantissa between sqrt(1/2) and sqrt(2)
  bits -= exponent << 23;
  float mantissa;
  std::memcpy(&mantissa, &bits, sizeof bits);
  const float z = (mantissa - 1) / (mantissa + 1);
  return exponent * 0.69314718f + z * (2 + z * z * (0.66666667f + z * z * 0.4f));
}

}  // namespace

WIDE_VECTORS void data_costs(const Estimate& estimate, const CostShape& shape, const Points& points,
                             const double* squared_residuals, double* __restrict out) {
  const CostShape s = shape;
  const Vector<4> mean = estimate.mean;
  const Square<4> axes = estimate.axes;
  const auto [x1, y1, x2, y2] = points.column;
  const int count = points.count;
  for (int i = 0; i < count; ++i) {
    const double a = x1[i] - mean[0], b = y1[i] - mean[1], c = x2[i] - mean[2], d = y2[i] - mean[3];
    const auto squared_along = [&](const Vector<4>& axis) {
      const double along = axis[0] * a + axis[1] * b + axis[2] * c + axis[3] * d;
      return along * along;
    };
    const double position = s.position_steepness[0] * squared_along(axes[0]) + s.position_steepness[1] * squared_along(axes[1]);
    out[i] = s.offset + s.residual.weight * log_one_plus(s.residual.steepness * squared_residuals[i]) +
             s.parallax.weight * log_one_plus(s.parallax.steepness * squared_along(axes[2])) +
             s.position_weight * log_one_plus(position);
  }
}

}  // namespace imaxfs
