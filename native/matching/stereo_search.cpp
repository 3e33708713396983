#include "stereo_search.hpp"

#include <algorithm>
#include <cstdlib>

#include "../dispatch.hpp"

namespace imaxfs {
namespace {

constexpr int W = kWindowWidth, H = kWindowHeight;
constexpr int kBand = 4, kBands = H / kBand;  // the search shifts bands of rows against each other
constexpr int kLeastShear = -1, kMostShear = 2;  // pixels per band; ground rises faster than ceilings fall
constexpr int kShearMargin = kMostShear * kBands / 2;
constexpr float kUniqueness = 0.9f;  // the best cost over that of any other disparity

int band_cost(const std::uint8_t* a, const std::uint8_t* b) {
  int cost = 0;
#pragma GCC unroll 1
  for (int i = 0; i < W * kBand; ++i) cost += std::abs(a[i] - b[i]);
  return cost;
}

// Stores each band column by column, which makes a window's part of it one run of bytes.
void interleave(const Texture& image, int y, std::vector<std::uint8_t>& bands) {
  const int width = image.width;
  bands.resize(static_cast<std::size_t>(width) * H);
  for (int band = 0; band < kBands; ++band) {
    const std::uint8_t* __restrict in = image.row(y + band * kBand);
    std::uint8_t* __restrict out = &bands[static_cast<std::size_t>(band) * kBand * width];
    for (int x = 0; x < width; ++x)
      for (int v = 0; v < kBand; ++v) out[x * kBand + v] = in[v * width + x];
  }
}

}  // namespace

void RowSearch::load(const Texture& left, const Texture& right, int top) {
  width_ = left.width;
  interleave(left, top, left_bands_);
  interleave(right, top, right_bands_);
}

WIDE_VECTORS std::optional<Slant> RowSearch::find(int x) {
  const int first = std::max(least_ - kShearMargin, x + W - width_);
  const int count = std::min(most_ + kShearMargin, x) - first + 1, inner = count - 2 * kShearMargin;
  if (inner < 8) return {};
  costs_.resize(static_cast<std::size_t>(count) * kBands);
  for (int band = 0; band < kBands; ++band) {
    const std::size_t start = (static_cast<std::size_t>(band) * width_ + x) * kBand;
    const std::uint8_t *own = &left_bands_[start], *other = &right_bands_[start] - first * kBand;
    std::int16_t* costs = &costs_[band * count];
    for (int d = 0; d < count; ++d) costs[d] = band_cost(own, other - d * kBand) >> 1;
  }
  const auto cost = [&, costs = costs_.data() + kShearMargin](int d, int shear) {
    std::int16_t sum = 0;
    for (int band = 0; band < kBands; ++band) sum += costs[band * count + d + shear * (band - kBands / 2)];
    return sum;
  };
  lowest_.assign(inner, INT16_MAX);
  std::int16_t* lowest = lowest_.data();
  for (int shear = kLeastShear; shear <= kMostShear; ++shear)
    for (int d = 0; d < inner; ++d) lowest[d] = std::min(lowest[d], cost(d, shear));
  const auto least_of = [lowest](int from, int to) {
    std::int16_t least = INT16_MAX;
    for (int d = from; d < to; ++d) least = std::min(least, lowest[d]);
    return least;
  };
  const int best = std::find(lowest, lowest + inner, least_of(0, inner)) - lowest;
  if (lowest[best] >= kUniqueness * std::min(least_of(0, best - 2), least_of(best + 3, inner))) return {};
  int shear = 0;
  for (int other = kLeastShear; other <= kMostShear; ++other)
    if (cost(best, other) < cost(best, shear)) shear = other;
  return Slant{first + kShearMargin + best - 0.5f * shear, 0, static_cast<float>(shear) / kBand};
}

}  // namespace imaxfs
