#include "disparity.hpp"

#include "../dispatch.hpp"
#include "../fitting/geometry/small_algebra.hpp"

namespace imaxfs::tracking {
namespace {

constexpr int kMostPlaces = 512;      // of the half-size row
constexpr int kSteps = 6;
constexpr float kSettled = 0.03f;
constexpr float kMostMismatch = 0.3f;  // the variance of the windows' difference, over that of the left one
constexpr float kRival = 1.7f;         // times the best mismatch, within which another place is as good
constexpr float kPlainRival = 3.0f;    // the same, beyond which the wide window decides alone
constexpr float kShear = 0.3f, kOffRow = 0.3f;  // sigmas: disparity from row to row, and pixels off the row

constexpr int kBlock = 16;  // places that are compared at once

// Zero-mean values of a window.
struct Window {
  Lanes rows[kWindow];

  // Its mean, and those of three others.
  Four means(const Window& b, const Window& c, const Window& d) const {
    Lanes sum{}, of_b{}, of_c{}, of_d{};
    for (int row = 0; row < kWindow; ++row) sum += rows[row], of_b += b.rows[row], of_c += c.rows[row], of_d += d.rows[row];
    return totals(sum, of_b, of_c, of_d) / kArea;
  }

  void subtract(float mean) {
    for (Lanes& row : rows) row -= mean;
  }

  void centre() { subtract(means(*this, *this, *this)[0]); }

  // The sums of its products with each of four.
  Four times(const Window& a, const Window& b, const Window& c, const Window& d) const {
    Lanes with_a{}, with_b{}, with_c{}, with_d{};
    for (int row = 0; row < kWindow; ++row) {
      with_a += rows[row] * a.rows[row], with_b += rows[row] * b.rows[row];
      with_c += rows[row] * c.rows[row], with_d += rows[row] * d.rows[row];
    }
    return totals(with_a, with_b, with_c, with_d);
  }

  float variance() const { return times(*this, *this, *this, *this)[0] / kArea; }
};

// The mismatch of the window at (x, y) with those at `count` columns from `first` on, whatever their gain.
// It works in whole blocks, and so reads a little past the row's end, into the rows below.
void compare_along_row(const Layer& left, const Layer& right, int x, int y, int first, int count, float* mismatches) {
  constexpr int before = kWindow / 2 - 1;
  Window own;
  for (int v = 0; v < kWindow; ++v) own.rows[v] = lanes(left.row(y + v - before) + x - before);
  own.centre();
  const float own_variance = own.variance();
  float values[kWindow][kWindow], sums[kMostPlaces + kBlock], squares[kMostPlaces + kBlock];
  std::memcpy(values, own.rows, sizeof values);
  const float* __restrict top = right.row(y - before) + first - before;
  const int stride = right.stride, places = (count + kBlock - 1) / kBlock * kBlock;
  for (int i = 0; i < places + kBlock; ++i) {
    float sum = 0, square = 0;
#pragma GCC unroll 8
    for (int v = 0; v < kWindow; ++v) {
      const float value = top[v * stride + i] - 128;
      sum += value, square += value * value;
    }
    sums[i] = sum, squares[i] = square;
  }
  float products[kMostPlaces];
  std::fill_n(products, places, 0.0f);
  for (int v = 0; v < kWindow; ++v)
    for (int i = 0; i < places; ++i) {
      float product = products[i];
#pragma GCC unroll 8
      for (int u = 0; u < kWindow; ++u) product += values[v][u] * top[v * stride + i + u];
      products[i] = product;
    }
  for (int i = 0; i < places; ++i) {
    float sum = 0, square = 0;
#pragma GCC unroll 8
    for (int u = 0; u < kWindow; ++u) sum += sums[i + u], square += squares[i + u];
    const float variance = (square - sum * sum / kArea) / kArea;
    mismatches[i] = 2 - 2 * products[i] / (kArea * std::sqrt((own_variance + kLeastCost) * (std::abs(variance) + kLeastCost)));
  }
}

struct Peak {
  float place = 0, mismatch = kLost;
};

// The two lowest dips, between whole places by a parabola.
std::array<Peak, 2> best_two(const float* mismatches, int count) {
  std::array<Peak, 2> best;
  // Listed first, since the processor cannot guess where they are.
  int dips[kMostPlaces], found = 0;
  for (int i = 1; i + 1 < count; ++i) {
    dips[found] = i;
    found += (mismatches[i] <= 1) & (mismatches[i] <= mismatches[i - 1]) & (mismatches[i] < mismatches[i + 1]);
  }
  float limit = 1;
  for (int k = 0; k < found; ++k) {
    const int i = dips[k];
    const float own = mismatches[i];
    if (own > limit) continue;
    const float before = mismatches[i - 1] - own, after = mismatches[i + 1] - own;
    const float shift = (before - after) / (2 * (before + after));
    const Peak peak{i + shift, std::max(own - (before - after) * shift / 4, 0.0f) + 0.02f};
    if (peak.mismatch < best[1].mismatch) best[1] = peak;
    if (best[1].mismatch < best[0].mismatch) std::swap(best[0], best[1]);
    limit = std::min(limit, best[1].mismatch + 0.3f);
  }
  return best;
}

// A full-size window that may shift, shear as the ground does, and leave its row a little.
class SlantedPatch {
 public:
  SlantedPatch(const Layer& layer, Point centre) : centre_(centre) {
    Lanes tall[kWindow + 2];
    auto& [across, shear, down] = slopes_;
    scan<kWindow + 2>(layer, centre, [&](int row, const Lanes& values) { tall[row] = values; });
    scan(layer, {centre.x + 1, centre.y}, [&](int row, const Lanes& values) { across.rows[row] = values; });
    scan(layer, {centre.x - 1, centre.y}, [&](int row, const Lanes& values) { across.rows[row] = 0.5f * (across.rows[row] - values); });
    for (int row = 0; row < kWindow; ++row) {
      own_.rows[row] = tall[row + 1], down.rows[row] = 0.5f * (tall[row + 2] - tall[row]);
      shear.rows[row] = across.rows[row] * (row - kMiddle);
    }
    const Four means = own_.means(across, shear, down);
    own_.subtract(means[0]), across.subtract(means[1]), shear.subtract(means[2]), down.subtract(means[3]);
    variance_ = own_.variance();
    for (int a = 0; a < 3; ++a) {
      const Four products = slopes_[a].times(across, shear, down, own_);
      normal_[a] = {products[0], products[1], products[2]}, own_pull_[a] = products[3];
    }
  }

  struct Found : Disparity {
    float mismatch = kLost;
  };

  Found aligned(const Layer& right, float disparity) const {
    Vector<3> shift{-disparity, 0, 0};
    Window other;
    for (int step = 1;; ++step) {
      if (!sample(right, shift, other)) return {};
      other.centre();
      const Four products = other.times(slopes_[0], slopes_[1], slopes_[2], own_);
      const float variance = other.variance(), gain = std::sqrt((variance_ + kLeastCost) / (variance + kLeastCost));
      const float cost = std::max(variance_ + gain * gain * variance - 2 * gain * products[3] / kArea, 0.0f);
      // The priors count against noise alone, or a poor start would never leave them.
      const float noise = kCorrelated * (cost + kLeastCost), hold = std::min(noise, kCorrelated * (kLeastCost + 0.02f * variance_));
      const Vector<3> prior{0, hold / (kShear * kShear), hold / (kOffRow * kOffRow)};
      Matrix3 normal = normal_;
      Vector<3> pull;
      for (int a = 0; a < 3; ++a) normal[a][a] += prior[a], pull[a] = own_pull_[a] - gain * products[a] - prior[a] * shift[a];
      const Matrix3 cofactors{cross(normal[1], normal[2]), cross(normal[2], normal[0]), cross(normal[0], normal[1])};
      const double inverse = 1 / (dot(cofactors[0], normal[0]) + 1e-9), move = dot(cofactors[0], pull) * inverse;
      for (int a = 0; a < 3; ++a) shift[a] += dot(cofactors[a], pull) * inverse;
      if (!(std::abs(shift[0] + disparity) < kWindow / 2)) return {};
      if (step < kSteps && std::abs(move) > kSettled) continue;
      const float sigma = std::sqrt(noise * cofactors[0][0] * inverse);
      return {{static_cast<float>(-shift[0]), sigma}, (cost + kLeastCost) / (variance_ + kLeastCost)};
    }
  }

 private:
  static constexpr float kMiddle = (kWindow - 1) / 2.0f;

  // The window under that shift, shear and drop. False if it leaves the image.
  bool sample(const Layer& layer, const Vector<3>& shift, Window& out) const {
    float xs[kWindow], ys[kWindow], across[kWindow], down[kWindow];
    int starts[kWindow];
#pragma GCC unroll 1  // or it is not vectorised
    for (int row = 0; row < kWindow; ++row) {
      xs[row] = centre_.x + static_cast<float>(shift[0] + shift[1] * (row - kMiddle));
      ys[row] = centre_.y + static_cast<float>(shift[2]) + row - kMiddle;
    }
    if (!layer.holds({xs[0], ys[0]}) || !layer.holds({xs[kWindow - 1], ys[kWindow - 1]})) return false;
#pragma GCC unroll 1
    for (int row = 0; row < kWindow; ++row) {
      const int x = static_cast<int>(xs[row] - kMiddle + Layer::kBorder) - Layer::kBorder;
      const int y = static_cast<int>(ys[row] + Layer::kBorder) - Layer::kBorder;
      across[row] = xs[row] - kMiddle - x, down[row] = ys[row] - y, starts[row] = y * layer.stride + x;
    }
    for (int row = 0; row < kWindow; ++row) {
      const float *upper = layer.row(0) + starts[row], *lower = upper + layer.stride;
      const Lanes above = lanes(upper) + across[row] * (lanes(upper + 1) - lanes(upper));
      const Lanes below = lanes(lower) + across[row] * (lanes(lower + 1) - lanes(lower));
      out.rows[row] = above + down[row] * (below - above);
    }
    return true;
  }

  Point centre_;
  float variance_;
  Window own_, slopes_[3];
  Vector<3> own_pull_;
  Matrix3 normal_;
};

}  // namespace

WIDE_VECTORS Disparity disparity_of(const Pyramid& left, const Pyramid& right, Point point, float expected, float least, float most) {
  const SlantedPatch patch(left[0], point);
  if (std::abs(expected) < 1e6f) {
    const SlantedPatch::Found there = patch.aligned(right[0], expected);
    if (there.mismatch < kPlainMatch && there.sigma < kMostSigma && std::abs(there.pixels - expected) < 1) return there;
  }
  const int x = std::clamp<int>(point.x / 2, 0, left[1].width - 1), y = std::clamp<int>(point.y / 2, 0, left[1].height - 1);
  const int last = std::min(x - static_cast<int>(least / 2) + 2, right[1].width - 1);
  const int first = std::max({x - static_cast<int>(most / 2), last + 1 - kMostPlaces, 0});
  if (last - first < 2) return {};
  float mismatches[kMostPlaces];
  compare_along_row(left[1], right[1], x, y, first, last + 1 - first, mismatches);
  const auto [best, rival] = best_two(mismatches, last + 1 - first);
  if (best.mismatch == kLost) return {};
  SlantedPatch::Found found = patch.aligned(right[0], 2 * (x - first - best.place));
  if (rival.mismatch < kPlainRival * best.mismatch) {
    const SlantedPatch::Found other = patch.aligned(right[0], 2 * (x - first - rival.place));
    const float ratio = ((other.mismatch + 0.02f) * rival.mismatch) / ((found.mismatch + 0.02f) * best.mismatch);
    if (ratio < 1) found = other;
    if (!(std::max(ratio, 1 / ratio) > kRival * kRival)) return {};
  }
  return found.mismatch < kMostMismatch && found.sigma < kMostSigma ? Disparity(found) : Disparity{};
}

}  // namespace imaxfs::tracking
