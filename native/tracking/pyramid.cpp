#include "../dispatch.hpp"
#include "patch.hpp"

namespace imaxfs::tracking {
namespace {

constexpr size_t kFewestLevels = 4;
constexpr int kCoarsestSide = 64;  // at most, for the longer side
constexpr int kTile = 32;          // pixels

// Lightly smoothed, since interpolation pulls a sharp image's matches towards whole pixels.
WIDE_VECTORS void smooth(const uint8_t* image, Layer& out) {
  const int width = out.width, height = out.height;
  std::vector<float> line(width + 2);
  for (int y = 0; y < height; ++y) {
    const uint8_t* above = image + size_t(std::max(y - 1, 0)) * width;
    const uint8_t* middle = image + size_t(y) * width;
    const uint8_t* below = image + size_t(std::min(y + 1, height - 1)) * width;
    float* __restrict sums = line.data();
    for (int x = 0; x < width; ++x) sums[x + 1] = above[x] + 2 * middle[x] + below[x];
    sums[0] = sums[1], sums[width + 1] = sums[width];
    float* __restrict row = out.row(y);
    for (int x = 0; x < width; ++x) row[x] = (sums[x] + 2 * sums[x + 1] + sums[x + 2]) / 16;
  }
  out.fill_border();
}

WIDE_VECTORS void halve(const Layer& in, Layer& out) {
  std::vector<float> line(in.width + 2);
  for (int y = 0; y < out.height; ++y) {
    const float *above = in.row(2 * y - 1) - 1, *middle = in.row(2 * y) - 1, *below = in.row(2 * y + 1) - 1;
    float* __restrict sums = line.data();
    for (int x = 0; x < in.width + 2; ++x) sums[x] = above[x] + 2 * middle[x] + below[x];
    float* __restrict row = out.row(y);
    for (int x = 0; x < out.width; ++x) row[x] = (sums[2 * x] + 2 * sums[2 * x + 1] + sums[2 * x + 2]) / 16;
  }
  out.fill_border();
}

}  // namespace

Pyramid pyramid_of(const uint8_t* image, int width, int height) {
  Pyramid levels;
  smooth(image, levels.emplace_back(width, height));
  while (levels.size() < kFewestLevels || std::max(width, height) > kCoarsestSide) {
    width = (width + 1) / 2, height = (height + 1) / 2;
    levels.emplace_back(width, height);
    halve(levels[levels.size() - 2], levels.back());
  }
  return levels;
}

std::vector<int> in_tile_order(const Layer& layer, const std::vector<Point>& points) {
  const int columns = layer.width / kTile + 1, rows = layer.height / kTile + 1;
  const auto tile_of = [&](Point p) { return layer.holds(p) ? int(p.y / kTile) * columns + int(p.x / kTile) : 0; };
  std::vector<int> starts(columns * rows + 1), order(points.size());
  for (const Point& point : points) ++starts[tile_of(point) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (size_t i = 0; i < points.size(); ++i) order[starts[tile_of(points[i])]++] = i;
  return order;
}

}  // namespace imaxfs::tracking
