// Image pyramids, and the alignment of small windows on them by Lucas and Kanade's method.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <numeric>
#include <vector>

namespace imaxfs::tracking {

constexpr int kWindow = 8;
constexpr float kArea = kWindow * kWindow;
constexpr float kLost = std::numeric_limits<float>::infinity();
constexpr float kLeastCost = 0.15f;    // what rounding and compression leave between equal windows
constexpr float kCorrelated = 8.0f;    // pixels of a smoothed image that share one error
constexpr float kPlainMatch = 0.08f;   // a mismatch so low, where a point was expected, needs no search
constexpr float kMostSigma = 0.6f;     // in the pixels of the window's own level

struct Point {
  float x, y;

  Point operator+(Point other) const { return {x + other.x, y + other.y}; }
  Point operator-(Point other) const { return {x - other.x, y - other.y}; }
  Point operator*(float factor) const { return {x * factor, y * factor}; }
  float squared() const { return x * x + y * y; }
};

// One level of a pyramid. Its border repeats the edge, so a window round any point inside can be read.
class Layer {
 public:
  static constexpr int kBorder = kWindow;

  Layer(int width, int height)
      : width(width), height(height), stride(width + 2 * kBorder), pixels_(new float[size_t(stride) * (height + 2 * kBorder)]) {}

  float* row(int y) { return pixels_.get() + size_t(y + kBorder) * stride + kBorder; }
  const float* row(int y) const { return pixels_.get() + size_t(y + kBorder) * stride + kBorder; }
  bool holds(Point p) const { return p.x >= -1 && p.y >= -1 && p.x <= width && p.y <= height; }

  void fill_border() {
    for (int y = 0; y < height; ++y) {
      std::fill_n(row(y) - kBorder, kBorder, row(y)[0]);
      std::fill_n(row(y) + width, kBorder, row(y)[width - 1]);
    }
    for (int y = 1; y <= kBorder; ++y) {
      std::copy_n(row(0) - kBorder, stride, row(-y) - kBorder);
      std::copy_n(row(height - 1) - kBorder, stride, row(height - 1 + y) - kBorder);
    }
  }

  int width, height, stride;

 private:
  std::unique_ptr<float[]> pixels_;
};

// Pixel (x, y) of a level is pixel (2 x, 2 y) of the one before.
using Pyramid = std::vector<Layer>;

Pyramid pyramid_of(const uint8_t* image, int width, int height);

// The points' indices tile by tile. Windows that are read in this order find their pixels in the cache.
std::vector<int> in_tile_order(const Layer& layer, const std::vector<Point>& points);

// A row of a window. Lanes are summed in one fixed order, so every vector width gives the same bits.
typedef float Lanes __attribute__((vector_size(4 * kWindow)));
typedef float Four __attribute__((vector_size(2 * kWindow)));
typedef float UnalignedLanes __attribute__((vector_size(4 * kWindow), aligned(4), may_alias));

inline const UnalignedLanes& lanes(const float* first) { return *reinterpret_cast<const UnalignedLanes*>(first); }

inline Four folded(const Lanes& v) { return Four{v[0], v[1], v[2], v[3]} + Four{v[4], v[5], v[6], v[7]}; }
inline Four folded(Four a, Four b) { return Four{a[0], a[1], b[0], b[1]} + Four{a[2], a[3], b[2], b[3]}; }

// Four sums take hardly longer than one.
inline Four totals(const Lanes& a, const Lanes& b, const Lanes& c, const Lanes& d) {
  const Four first = folded(folded(a), folded(b)), second = folded(folded(c), folded(d));
  return Four{first[0], first[2], second[0], second[2]} + Four{first[1], first[3], second[1], second[3]};
}

inline Four totals(const Lanes& a, const Lanes& b) { return totals(a, b, a, b); }

// Calls visit(row number, values) for `Rows` rows of the window round `centre`, interpolated bilinearly.
template <int Rows = kWindow, class Visit>
void scan(const Layer& layer, Point centre, Visit visit) {
  const float left = centre.x - (kWindow - 1) / 2.0f, top = centre.y - (Rows - 1) / 2.0f;
  const int x = static_cast<int>(left + Layer::kBorder) - Layer::kBorder;
  const int y = static_cast<int>(top + Layer::kBorder) - Layer::kBorder;
  const float across = left - x, down = top - y;
  const float* pixels = layer.row(y) + x;
  Lanes above = lanes(pixels) + across * (lanes(pixels + 1) - lanes(pixels));
#pragma GCC unroll 10
  for (int row = 0; row < Rows; ++row) {
    pixels += layer.stride;
    const Lanes below = lanes(pixels) + across * (lanes(pixels + 1) - lanes(pixels));
    const Lanes values = above + down * (below - above);
    visit(row, values);
    above = below;
  }
}

struct Alignment {
  Point place;
  float cost = kLost;  // the variance of the two windows' difference
};

// A window to be found again. Its mean is left out, so a change of exposure does not shift it.
class Patch {
 public:
  Patch(const Layer& layer, Point centre) {
    Lanes tall[kWindow + 2];
    scan<kWindow + 2>(layer, centre, [&](int row, const Lanes& values) { tall[row] = values; });
    scan(layer, {centre.x + 1, centre.y}, [&](int row, const Lanes& values) { across_[row] = values; });
    scan(layer, {centre.x - 1, centre.y}, [&](int row, const Lanes& values) { across_[row] = 0.5f * (across_[row] - values); });
    Lanes sum{}, sum_across{}, sum_down{};
    for (int row = 0; row < kWindow; ++row) {
      sum += values_[row] = tall[row + 1];
      sum_across += across_[row];
      sum_down += down_[row] = 0.5f * (tall[row + 2] - tall[row]);
    }
    const Four means = totals(sum, sum_across, sum_down, sum_down) / kArea;
    Lanes squares{}, xx{}, xy{}, yy{};
    for (int row = 0; row < kWindow; ++row) {
      const Lanes value = values_[row] - means[0];
      across_[row] -= means[1];
      down_[row] -= means[2];
      squares += value * value;
      xx += across_[row] * across_[row];
      xy += across_[row] * down_[row];
      yy += down_[row] * down_[row];
    }
    const Four moments = totals(squares, xx, xy, yy);
    variance = moments[0] / kArea, xx_ = moments[1], xy_ = moments[2], yy_ = moments[3];
    const float spread = std::sqrt((xx_ - yy_) * (xx_ - yy_) + 4 * xy_ * xy_);
    weakest = std::max((xx_ + yy_ - spread) / 2, 0.0f);
    const float damping = 1 + 0.002f * ((xx_ + yy_ + spread) / 2);  // holds a window on an edge where it is
    xx_ += damping, yy_ += damping, inverse_ = 1 / (xx_ * yy_ - xy_ * xy_);
  }

  // From the window's centre to that of its slopes, whose motion it measures.
  Point lopsidedness() const {
    Lanes columns{}, moments{};
    for (int row = 0; row < kWindow; ++row) {
      const Lanes slopes = across_[row] * across_[row] + down_[row] * down_[row];
      columns += slopes;
      moments += slopes * (row - (kWindow - 1) / 2.0f);
    }
    float sideways = 0;
    for (int column = 0; column < kWindow; ++column) sideways += columns[column] * (column - (kWindow - 1) / 2.0f);
    const Four sums = totals(moments, columns);
    return Point{sideways, sums[0]} * (1 / (sums[1] + 1e-6f));
  }

  float cost(const Layer& layer, Point place) const {
    if (!layer.holds(place)) return kLost;
    Lanes sum{}, squares{};
    scan(layer, place, [&](int row, const Lanes& values) {
      const Lanes difference = values - values_[row];
      sum += difference;
      squares += difference * difference;
    });
    return variance_of(totals(sum, squares));
  }

  // The best place within `radius` whole pixels of `centre`.
  Alignment searched(const Layer& layer, Point centre, int radius) const {
    const int x0 = static_cast<int>(centre.x), y0 = static_cast<int>(centre.y);
    Alignment best;
    for (int y = std::max(y0 - radius, 0); y <= std::min(y0 + radius, layer.height - 1); ++y)
      for (int x = std::max(x0 - radius, 0); x <= std::min(x0 + radius, layer.width - 1); ++x) {
        Lanes sum{}, squares{};
        for (int row = 0; row < kWindow; ++row) {
          const Lanes difference = lanes(layer.row(y + row - kWindow / 2 + 1) + x - kWindow / 2 + 1) - values_[row];
          sum += difference;
          squares += difference * difference;
        }
        const float found = variance_of(totals(sum, squares));
        if (found < best.cost) best = {{x + 0.5f, y + 0.5f}, found};
      }
    return best;
  }

  struct Step : Alignment {
    Point move{};  // towards a lower cost
  };

  Step step(const Layer& layer, Point place) const {
    if (!layer.holds(place)) return {{place}};
    Lanes sum{}, squares{}, along_x{}, along_y{};
    scan(layer, place, [&](int row, const Lanes& values) {
      const Lanes difference = values - values_[row];
      sum += difference;
      squares += difference * difference;
      along_x += difference * across_[row];
      along_y += difference * down_[row];
    });
    const Four sums = totals(sum, squares, along_x, along_y);
    const float x = sums[2], y = sums[3];
    return {{place, variance_of(sums)}, Point{xy_ * y - yy_ * x, xy_ * x - xx_ * y} * inverse_};
  }

  // Descends until a step is shorter than `settled`.
  Alignment aligned(const Layer& layer, Step now, int steps, float settled) const {
    while (now.move.squared() >= settled * settled) {
      if (--steps == 0) return now;
      const Step next = step(layer, now.place + now.move);
      if (next.cost > 1.1f * now.cost) return now;
      now = next;
    }
    return {now.place + now.move, now.cost};
  }

  Alignment aligned(const Layer& layer, Point place, int steps, float settled) const {
    return aligned(layer, step(layer, place), steps, settled);
  }

  float variance;
  float weakest;  // summed squared slopes, in the direction of least

 private:
  // From the totals of the differences and of their squares.
  static float variance_of(Four sums) {
    const float mean = sums[0] / kArea;
    return std::max(sums[1] / kArea - mean * mean, 0.0f);
  }

  Lanes values_[kWindow], across_[kWindow], down_[kWindow];
  float xx_, xy_, yy_, inverse_;  // the damped normal matrix, and one over its determinant
};

// The best of several guesses at where a patch went. Those that repeat an earlier one are not tried.
class Guesses {
 public:
  Guesses(const Patch& patch, const Layer& layer) : patch_(patch), layer_(layer) {}

  void skip(Point place) { tried_[count_++] = place; }

  void add(Point place) {
    for (int k = 0; k < count_; ++k)
      if ((tried_[k] - place).squared() < 0.25f) return;
    if (count_ < kMost) skip(place);
    const float cost = patch_.cost(layer_, place);
    if (cost < best.cost) best = {place, cost};
  }

  Alignment best{};

 private:
  static constexpr int kMost = 16;
  const Patch& patch_;
  const Layer& layer_;
  Point tried_[kMost];
  int count_ = 0;
};

}  // namespace imaxfs::tracking
