#include "rigid.hpp"

#include <vector>

#include "../dispatch.hpp"
#include "../selection.hpp"

namespace imaxfs {
namespace {

constexpr double kLeastScale = 0.02;
constexpr double kLargestTurn = 0.3;      // radians in one step
constexpr double kSettled = 0.01;         // chi-squared of a step
constexpr double kMedianSquare = 2.366;   // of three unit Gaussians

// Matches are taken four at a time, a lane each, at every vector width.
constexpr int kLanes = 4;
typedef double Lanes __attribute__((vector_size(8 * kLanes), aligned(8)));

// Not a std::array, which would drop the lanes' alignment.
struct Triple {
  Lanes parts[3];

  Lanes& operator[](int k) { return parts[k]; }
  const Lanes& operator[](int k) const { return parts[k]; }
};

struct Errors {
  Triple pixels, whitened;
  Lanes square;

  // Of the members from `first` on. The last one fills the lanes that are left.
  Errors(const DepthMatches& matches, int first, const RigidMotion& motion) : focal_(matches.focal) {
    const double* rows[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = matches.table + matches.members[std::min(first + lane, matches.count - 1)];
    Lanes columns[DepthMatches::kColumns];
    for (int64_t c = 0, at = 0; c < DepthMatches::kColumns; ++c, at += matches.stride)
      columns[c] = Lanes{rows[0][at], rows[1][at], rows[2][at], rows[3][at]};
    const auto& [x1, y1, disparity1, x2, y2, disparity2, sigma, sigma1, sigma2] = columns;
    const auto& [r, t] = motion;
    Triple q;
    for (int k = 0; k < 3; ++k) q[k] = r[k][0] * x1 + r[k][1] * y1 + r[k][2] * focal_ + disparity1 * t[k];
    const Lanes nearest = Lanes{} + 0.05 * focal_, inverse = 1 / (q[2] < nearest ? nearest : q[2]), zoom = focal_ * inverse;
    u_ = q[0] * inverse, v_ = q[1] * inverse, disparity_ = zoom * disparity1;
    pixels = {x2 - focal_ * u_, y2 - focal_ * v_, disparity2 - disparity_};

    // The covariance is a diagonal and one outer product, whose inverse root is known.
    weights_ = {1 / sigma, 1 / sigma, 1 / sigma2};
    along_ = {zoom * (t[0] - u_ * t[2]), zoom * (t[1] - v_ * t[2]), zoom - disparity_ * inverse * t[2]};
    for (int k = 0; k < 3; ++k) along_[k] *= weights_[k] * sigma1;
    Lanes root = 1 + (along_[0] * along_[0] + along_[1] * along_[1] + along_[2] * along_[2]);
    for (int lane = 0; lane < kLanes; ++lane) root[lane] = std::sqrt(root[lane]);
    shrink_ = 1 / (root * (1 + root));
    whitened = whiten(pixels);
    square = whitened[0] * whitened[0] + whitened[1] * whitened[1] + whitened[2] * whitened[2];
  }

  // Of the whitened prediction.
  std::array<Triple, 6> slopes() const {
    const Lanes &u = u_, &v = v_, &d = disparity_, zero{};
    return {whiten({d, zero, zero}),
            whiten({zero, d, zero}),
            whiten({-d * u, -d * v, -d * (d / focal_)}),
            whiten({-focal_ * u * v, -focal_ * (1 + v * v), -d * v}),
            whiten({focal_ * (1 + u * u), focal_ * u * v, d * u}),
            whiten({-focal_ * v, focal_ * u, zero})};
  }

 private:
  Triple whiten(const Triple& error) const {
    const Lanes x = error[0] * weights_[0], y = error[1] * weights_[1], z = error[2] * weights_[2];
    const Lanes share = shrink_ * (along_[0] * x + along_[1] * y + along_[2] * z);
    return {x - share * along_[0], y - share * along_[1], z - share * along_[2]};
  }

  double focal_;
  Lanes u_, v_, disparity_, shrink_;
  Triple weights_, along_;
};

struct Linearised {
  double variance;
  Square<6> normal;
  Vector<6> pull;
};

WIDE_VECTORS Linearised linearise(const DepthMatches& matches, const RigidMotion& motion, double tail) {
  const int count = matches.count;
  std::vector<Errors> blocks;
  std::vector<double> squares(count + kLanes);
  blocks.reserve(count / kLanes + 1);
  for (int first = 0; first < count; first += kLanes) {
    const Errors& errors = blocks.emplace_back(matches, first, motion);
    for (int lane = 0; lane < kLanes; ++lane) squares[first + lane] = errors.square[lane];
  }
  const double median = select(squares.data(), count, count / 2);
  const double variance = std::max(median / (kMedianSquare * std::max(1 - 2.0 / count, 0.3)), kLeastScale * kLeastScale);
  Lanes sums[6][2] = {};  // each row of the normal matrix, and then its right-hand side
  for (int first = 0; first < count; first += kLanes) {
    const Errors& errors = blocks[first / kLanes];
    const Lanes weight = (tail + 3) / (tail + 3 + errors.square / variance);
    const auto slopes = errors.slopes();
    for (int lane = 0; lane < std::min(kLanes, count - first); ++lane)
      for (int k = 0; k < 3; ++k) {
        const Lanes left{slopes[0][k][lane], slopes[1][k][lane], slopes[2][k][lane], slopes[3][k][lane]};
        const Lanes right{slopes[4][k][lane], slopes[5][k][lane], errors.whitened[k][lane], 0};
#pragma GCC unroll 6
        for (int a = 0; a < 6; ++a) {
          const double weighted = weight[lane] * slopes[a][k][lane];
          sums[a][0] += weighted * left, sums[a][1] += weighted * right;
        }
      }
  }
  Linearised found{variance, {}, {}};
  for (int a = 0; a < 6; ++a) {
    for (int b = 0; b < 6; ++b) found.normal[a][b] = sums[a][b / kLanes][b % kLanes];
    found.pull[a] = sums[a][1][2];
  }
  return found;
}

}  // namespace

RigidMotion RigidMotion::changed(const Vector<6>& change) const {
  // Cayley's form of the turn needs no sine, and differs only in the third order.
  const Vector<3> half{change[3] / 2, change[4] / 2, change[5] / 2};
  const double length = std::sqrt(1 + dot(half, half));
  const Matrix3 turn = rotation_of({1 / length, half[0] / length, half[1] / length, half[2] / length});
  RigidMotion moved{product(turn, rotation), times(turn, translation)};
  for (int k = 0; k < 3; ++k) moved.translation[k] += change[k];
  return moved;
}

WIDE_VECTORS void rigid_errors(const DepthMatches& matches, const RigidMotion& motion, double* pixels, double* squares) {
  for (int first = 0; first < matches.count; first += kLanes) {
    const Errors errors(matches, first, motion);
    for (int i = first; i < std::min(first + kLanes, matches.count); ++i) {
      for (int k = 0; k < 3; ++k) pixels[k * matches.count + i] = errors.pixels[k][i - first];
      squares[i] = errors.square[i - first];
    }
  }
}

void rigid_rows(const DepthMatches& matches, const RigidMotion& motion, double* rows) {
  for (int first = 0; first < matches.count; first += kLanes) {
    const Errors errors(matches, first, motion);
    const auto slopes = errors.slopes();
    for (int lane = 0; lane < std::min(kLanes, matches.count - first); ++lane)
      for (int k = 0; k < 3; ++k) {
        for (const Triple& slope : slopes) *rows++ = slope[k][lane];
        *rows++ = -errors.whitened[k][lane];
      }
  }
}

RigidFit refit_rigid(const DepthMatches& matches, RigidMotion start, const TurnPrior& prior, double tail, int steps) {
  RigidFit fit{start, 0, {}};
  for (int step = 0;; ++step) {
    auto [variance, normal, pull] = linearise(matches, fit.motion, tail);
    fit.scale = std::sqrt(variance), fit.normal = normal;
    if (step >= steps) return fit;
    const Matrix3 back = product(prior.rotation, transposed(fit.motion.rotation));
    const Vector<3> turn{(back[2][1] - back[1][2]) / 2, (back[0][2] - back[2][0]) / 2, (back[1][0] - back[0][1]) / 2};
    for (int k = 0; k < 3; ++k) {
      normal[k][k] += 1e-6;  // points at infinity leave the translation free
      normal[3 + k][3 + k] += prior.precision * variance, pull[3 + k] += prior.precision * variance * turn[k];
    }
    Vector<6> change = Cholesky<6>(normal).solve(pull);
    const double gain = dot(change, pull) / variance;
    if (!(gain < 1e30)) return fit;
    const double angle = std::sqrt(change[3] * change[3] + change[4] * change[4] + change[5] * change[5]);
    for (double& part : change) part *= kLargestTurn / std::max(angle, kLargestTurn);
    fit.motion = fit.motion.changed(change);
    if (gain < kSettled * matches.count) return fit;
  }
}

}  // namespace imaxfs
