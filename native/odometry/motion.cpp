#include "motion.hpp"

#include "../selection.hpp"

namespace imaxfs {
namespace {

using Vector3 = Vector<3>;

constexpr double kLargestStep = 0.3;      // radians
constexpr double kHeadingSigma = 0.0175;  // of the direction of travel that poses give
constexpr double kOverlap = 1.5;          // matches that share their pixels
constexpr double kHidden = 4;             // of an error that varies smoothly over the image, the motion absorbs most

void measure_match(const Vector3& earlier, const Vector3& turned, const Vector3& travel, const Vector3* sideways, double focal,
                   double* out, int stride) {
  const Vector3 line = cross(travel, turned);
  const double length = std::sqrt(line[0] * line[0] + line[1] * line[1]), across = dot(line, earlier) / (length + 1e-12);
  const Vector3 foot{earlier[0] - line[0] * across / (length + 1e-12), earlier[1] - line[1] * across / (length + 1e-12), earlier[2]};
  const Vector3 by_turn = cross(turned, cross(foot, travel)), by_travel = cross(turned, foot);

  const double x = earlier[0] * travel[2] - travel[0], y = earlier[1] * travel[2] - travel[1], squares = x * x + y * y + 1e-12;
  const Vector3 covector{x / squares, y / squares, -(x * earlier[0] + y * earlier[1]) / squares};
  const double nearness = dot(covector, turned), scale = focal / (length + 1e-6);
  const Vector3 nearer = cross(turned, covector);
  const double values[kMeasures] = {focal * across,
                                    scale * by_turn[0],
                                    scale * by_turn[1],
                                    scale * by_turn[2],
                                    scale * dot(sideways[0], by_travel),
                                    scale * dot(sideways[1], by_travel),
                                    nearness,
                                    nearer[0],
                                    nearer[1],
                                    nearer[2],
                                    nearness * dot(sideways[0], covector),
                                    nearness * dot(sideways[1], covector),
                                    focal * std::sqrt(squares) / std::max(turned[2] + travel[2] * nearness, 0.1)};
  for (int row = 0; row < kMeasures; ++row) out[row * stride] = values[row];
}

Vector3 unit(const Vector3& v) {
  const double length = std::sqrt(dot(v, v));
  return {v[0] / length, v[1] / length, v[2] / length};
}

// Matching errors have heavy tails. Their sigma is taken from a low quantile.
std::vector<double> cauchy_weights(const double* errors, int count, double quantile) {
  std::vector<double> weights(count);
  for (int i = 0; i < count; ++i) weights[i] = std::abs(errors[i]);
  const int rank = quantile * count;
  const double knee = 3 * std::max(select(weights.data(), count, rank) / (1.3 * quantile), kLeastNoise);
  for (int i = 0; i < count; ++i) weights[i] = 1 / (1 + errors[i] * errors[i] / (knee * knee));
  return weights;
}

template <int N>
struct NormalEquations {
  Square<N> normal{};
  Vector<N> gradient{};

  NormalEquations(const double* errors, const double* slopes, const std::vector<double>& weights) {
    for (size_t i = 0, count = weights.size(); i < count; ++i)
      for (int a = 0; a < N; ++a) {
        const double weighted = weights[i] * slopes[a * count + i];
        gradient[a] += weighted * errors[i];
        for (int b = 0; b < N; ++b) normal[a][b] += weighted * slopes[b * count + i];
      }
  }

  void divide(double variance) {
    for (int a = 0; a < N; ++a) {
      gradient[a] /= variance;
      for (double& value : normal[a]) value /= variance;
    }
  }

  void integrate_out(int last) {
    for (int a = 0; a < last; ++a) {
      const double passed = normal[a][last] / (normal[last][last] + 1);
      gradient[a] -= passed * gradient[last];
      for (int b = 0; b < last; ++b) normal[a][b] -= passed * normal[last][b];
    }
  }
};

// The pull of the poses' heading lets go where the images disagree.
void add_heading(const Motion& motion, const Vector3& heading, NormalEquations<kAngles>& equations) {
  const auto sideways = motion.sideways();
  const double sign = std::copysign(1.0, dot(motion.travel, heading));
  const Vector<2> offsets{sign * dot(sideways[0], heading), sign * dot(sideways[1], heading)};
  const double sigma = kHeadingSigma + dot(offsets, offsets) / (9 * kHeadingSigma);
  for (int k = 0; k < 2; ++k)
    equations.normal[3 + k][3 + k] += 1 / (sigma * sigma), equations.gradient[3 + k] -= offsets[k] / (sigma * sigma);
}

}  // namespace

std::array<Vector3, 2> Motion::sideways() const {
  const Vector3 first = unit(cross(travel, std::abs(travel[1]) < 0.8 ? Vector3{0, 1, 0} : Vector3{1, 0, 0}));
  return {first, cross(travel, first)};
}

Motion Motion::stepped(const Vector<kAngles>& step) const {
  const double scale = kLargestStep / std::max(std::sqrt(dot(step, step)), kLargestStep);
  // Cayley's form of the turn needs no sine, and differs only in the third order.
  const Vector3 half{scale * step[0] / 2, scale * step[1] / 2, scale * step[2] / 2};
  const double length = std::sqrt(1 + dot(half, half));
  const auto [first, second] = sideways();
  Vector3 moved;
  for (int i = 0; i < 3; ++i) moved[i] = travel[i] + scale * (step[3] * first[i] + step[4] * second[i]);
  return {product(rotation_of({1 / length, half[0] / length, half[1] / length, half[2] / length}), rotation), unit(moved)};
}

void measure(const Rays& rays, const Motion& motion, double* table) {
  const auto sideways = motion.sideways();
  const int count = rays.count;
  for (int i = 0; i < count; ++i) {
    const auto ray = [&](const double* all) { return Vector3{all[i], all[count + i], all[2 * count + i]}; };
    measure_match(ray(rays.earlier), times(motion.rotation, ray(rays.newer)), motion.travel, sideways.data(), rays.focal, table + i, count);
  }
}

Motion searched(const Rays& rays, Motion motion, const Vector3* heading, double share, int steps) {
  std::vector<double> table(kMeasures * rays.count);
  const double* errors = table.data();
  for (int step = 0; step < steps; ++step) {
    measure(rays, motion, table.data());
    const std::vector<double> weights = cauchy_weights(errors, rays.count, share);
    double squares = 0, total = 0;
    for (int i = 0; i < rays.count; ++i) squares += weights[i] * weights[i] * errors[i] * errors[i], total += weights[i] * weights[i];
    NormalEquations<kAngles> equations(errors, errors + rays.count, weights);
    equations.divide(squares / total + kLeastNoise * kLeastNoise);
    for (int a = 0; a < kAngles; ++a) equations.normal[a][a] += 1;
    if (heading) add_heading(motion, *heading, equations);
    Vector<kAngles> change = Cholesky<kAngles>(equations.normal).solve(equations.gradient);
    for (double& angle : change) angle = -angle;
    motion = motion.stepped(change);
  }
  return motion;
}

MotionEvidence evidence_of(const double* errors, const double* slopes, const double* sharpness, const int64_t* blocks, int count) {
  constexpr int kAll = kAngles + kLensErrors;
  const std::vector<double> weights = cauchy_weights(errors, count, 0.5);
  NormalEquations<kAll> equations(errors, slopes, weights);
  Square<kAll> damped = equations.normal;
  double trace = 0;
  for (int a = 0; a < kAll; ++a) trace += damped[a][a];
  for (int a = 0; a < kAll; ++a) damped[a][a] += 1e-9 * trace + 1e-12;
  const Vector<kAll> best = Cholesky<kAll>(damped).solve(equations.gradient);

  std::vector<double> sums(1 + *std::max_element(blocks, blocks + count)), sizes(sums.size());
  double squares = 0, freedom = -kAngles;
  for (int i = 0; i < count; ++i) {
    double left = errors[i];
    for (int a = 0; a < kAll; ++a) left -= best[a] * slopes[a * count + i];
    const double pull = weights[i] * left, least = kLeastNoise * weights[i] * sharpness[i];
    squares += pull * pull + least * least, freedom += weights[i] * (2 * weights[i] - 1);
    sums[blocks[i]] += pull * sharpness[i], sizes[blocks[i]] += weights[i] * sharpness[i] * sharpness[i];
  }
  double between = 0, filled = 0, total = 0;
  for (size_t k = 0; k < sums.size(); ++k)
    between += sums[k] * sums[k] / std::max(sizes[k], 1e-12), filled += sizes[k] > 0, total += sizes[k];
  const double variance = squares / std::max(freedom, 1.0), excess = std::max(between / std::max(filled - 4, 1.0) - variance, 0.0);

  equations.divide(kOverlap * variance + kHidden * excess);
  for (int last = kAll - 1; last >= kAngles; --last) equations.integrate_out(last);
  MotionEvidence evidence{{}, {}, std::sqrt(excess * filled / total)};
  for (int a = 0; a < kAngles; ++a) {
    std::copy_n(equations.normal[a].begin(), kAngles, evidence.normal[a].begin());
    evidence.gradient[a] = equations.gradient[a];
  }
  return evidence;
}

}  // namespace imaxfs
