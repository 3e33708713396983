#include "refit.hpp"

#include "../../dispatch.hpp"
#include "../../selection.hpp"

namespace imaxfs {
namespace {

constexpr int kScaleSteps = 3;

double rough_variance(std::vector<double> squared, int dimensions) {
  const int count = squared.size();
  return select(squared.data(), count, count / 2) / (dimensions == 1 ? 0.6 : 1.6);  // about the median of a heavy-tailed square
}

// Sets the weights for `variance`, and returns the next variance, allowing for the fitted parameters.
WIDE_VECTORS double reweigh(const NoiseModel& noise, const std::vector<double>& squared, double variance,
                            std::vector<double>& weights) {
  const int count = static_cast<int>(squared.size());
  const double steepness = 1 / (noise.tail * variance);
  for (int i = 0; i < count; ++i) weights[i] = 1 / (1 + steepness * squared[i]);
  double weighted = 0, total = 0;
  for (int i = 0; i < count; ++i) {
    weighted += weights[i] * squared[i];
    total += weights[i];
  }
  const double freedom = std::max(noise.dimensions - static_cast<double>(noise.parameters) / count, 0.1);
  return weighted / (total * freedom);
}

Estimate described(const Matrix3& matrix, double variance, const Moments& moments) {
  Estimate estimate{matrix, std::sqrt(variance), moments.mean, {}, {}};
  const Eigen<4> components = eigen<4>(moments.covariance);
  for (int k = 0; k < 4; ++k) {
    estimate.spreads[k] = std::sqrt(std::max(components.values[3 - k], 0.0));
    estimate.axes[k] = components.vectors[3 - k];
  }
  return estimate;
}

}  // namespace

Estimate refit(Kind kind, const NoiseModel& noise, const Points& points, const int64_t* members, int count,
               const Matrix3* start, int rounds, double largest_scale) {
  const ChosenPoints chosen(points, members, count);
  std::vector<double> weights(count, 1.0), squared(count);
  const auto limited = [&](double variance) {
    return std::max(std::min(variance, largest_scale * largest_scale), noise.least_scale * noise.least_scale);
  };
  Matrix3 matrix = start ? *start : weighted_fit(kind, chosen, weights.data(), nullptr);
  double variance = 0;
  for (int round = 0;; ++round) {
    squared_residuals(kind, matrix, chosen, squared.data());
    if (round == 0) variance = limited(rough_variance(squared, noise.dimensions));
    for (int step = 0; step < (round == rounds ? kScaleSteps : 1); ++step)
      variance = limited(reweigh(noise, squared, variance, weights));
    if (round == rounds) return described(matrix, variance, weighted_moments(chosen, weights.data()));
    matrix = weighted_fit(kind, chosen, weights.data(), &matrix);
  }
}

}  // namespace imaxfs
