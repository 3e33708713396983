#include "../dispatch.hpp"
#include "following.hpp"

namespace imaxfs::tracking {
namespace {

constexpr float kCrowded = 0.5f, kGap = 0.7f;  // in spacings
constexpr float kBlank = 0.05f;                // a corner's strength
constexpr int kMargin = kWindow / 4 + 1;       // pixels of the half-size level

// The smaller eigenvalue of the slopes' moments over three by three pixels.
std::vector<float> corner_strengths(const Layer& layer) {
  const int width = layer.width, wide = width + 2;
  std::vector<float> strengths(size_t(width) * layer.height), sums(3 * wide);
  float* __restrict xx = sums.data();
  float* __restrict xy = xx + wide;
  float* __restrict yy = xy + wide;
  for (int y = 0; y < layer.height; ++y) {
    std::fill(sums.begin(), sums.end(), 0.0f);
    for (int line = y - 1; line <= y + 1; ++line) {
      const float *above = layer.row(line - 1) - 1, *middle = layer.row(line) - 1, *below = layer.row(line + 1) - 1;
#pragma GCC ivdep
      for (int x = 0; x < wide; ++x) {
        const float across = middle[x + 1] - middle[x - 1], down = below[x] - above[x];
        xx[x] += across * across, xy[x] += across * down, yy[x] += down * down;
      }
    }
    float* __restrict out = strengths.data() + size_t(y) * width;
    for (int x = 0; x < width; ++x) {
      const float a = xx[x] + xx[x + 1] + xx[x + 2], b = xy[x] + xy[x + 1] + xy[x + 2], c = yy[x] + yy[x + 1] + yy[x + 2];
      out[x] = (a + c - std::sqrt((a - c) * (a - c) + 4 * b * b)) / 8;
    }
  }
  return strengths;
}

template <class T>
void paint_disc(std::vector<T>& map, int width, int height, Point centre, float radius, T value) {
  const int top = std::max(0, static_cast<int>(std::ceil(centre.y - radius)));
  for (int y = top; y < height && y <= centre.y + radius; ++y) {
    const float half = std::sqrt(std::max(radius * radius - (y - centre.y) * (y - centre.y), 0.0f));
    const int left = std::max(0, static_cast<int>(std::ceil(centre.x - half)));
    const int right = std::min(width - 1, static_cast<int>(std::floor(centre.x + half)));
    if (left <= right) std::fill(&map[size_t(y) * width + left], &map[size_t(y) * width + right] + 1, value);
  }
}

}  // namespace

WIDE_VECTORS Spread spread(const Pyramid& image, const uint8_t* allowed, const std::vector<Point>& points, float spacing) {
  const int width = image[1].width, height = image[1].height;
  const float half_spacing = spacing / 2;
  std::vector<float> strengths = corner_strengths(image[1]);
  std::vector<uint8_t> crowded(strengths.size());
  Spread result;
  for (size_t i = 0; i < points.size(); ++i) {
    const Point half = points[i] * 0.5f;
    const int x = std::clamp<int>(half.x + 0.5f, 0, width - 1), y = std::clamp<int>(half.y + 0.5f, 0, height - 1);
    if (crowded[size_t(y) * width + x]) continue;
    result.kept.push_back(i);
    paint_disc<uint8_t>(crowded, width, height, half, kCrowded * half_spacing, 1);
    paint_disc(strengths, width, height, half, kGap * half_spacing, 0.0f);
  }

  struct Corner {
    float strength;
    int x, y;
  };
  const auto best_in = [&](int column, int row) {
    const auto edge = [&](int cell, int side) { return std::clamp<int>(cell * half_spacing, kMargin, std::max(side - kMargin, kMargin)); };
    const int left = edge(column, width), right = edge(column + 1, width);
    Corner best{kBlank, -1, -1};
    for (int y = edge(row, height), bottom = edge(row + 1, height); y < bottom; ++y)
      for (int x = left; x < right; ++x) {
        const float strength = strengths[size_t(y) * width + x];
        if (strength > best.strength && (!allowed || allowed[size_t(2 * y) * image[0].width + 2 * x])) best = {strength, x, y};
      }
    return best;
  };
  std::vector<Corner> corners;
  for (int row = 0; row * half_spacing < height; ++row)
    for (int column = 0; column * half_spacing < width; ++column)
      if (const Corner best = best_in(column, row); best.x >= 0) corners.push_back(best);
  std::stable_sort(corners.begin(), corners.end(), [](const Corner& a, const Corner& b) { return a.strength > b.strength; });
  for (const Corner& corner : corners) {
    if (strengths[size_t(corner.y) * width + corner.x] == 0) continue;
    const Point half{static_cast<float>(corner.x), static_cast<float>(corner.y)};
    paint_disc(strengths, width, height, half, kGap * half_spacing, 0.0f);
    result.added.push_back(half * 2);
  }
  return result;
}

}  // namespace imaxfs::tracking
