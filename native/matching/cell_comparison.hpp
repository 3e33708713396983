// One cell of the first image against the second, under a slanted surface.
#pragma once

#include <algorithm>
#include <cstring>

#include "pair.hpp"

namespace imaxfs {

constexpr float kSlopeNoise = 0.3f;       // the least squared slope of a cell that is believed
constexpr float kSlopeGain = 2.0f;        // slopes hold more noise than values, and so agree less
constexpr float kShading = 0.1f;          // the likeness that shading alone is granted
constexpr float kIndependentPixels = 4;  // of a cell, after the smoothing that made the texture

// Sums over a cell's pixels. Lengths are in units of parallax.
struct Comparison {
  float texture = 0;     // squares of both images' values; 0 where the cell is not seen in both
  float difference = 0;  // squares of their differences
  float pull = 0;        // difference times slope: how far the surface should move, times the stiffness
  float stiffness = 0;   // squares of the two images' mean slope
  float shared = 0;      // products of their slopes: the part of the stiffness that noise does not fake

  // Correlation of the two images. Smooth shading is alike at any parallax, so their slopes must agree too.
  float likeness(float noise) const {
    const float of_slopes = shared / (2 * stiffness - shared + kSlopeNoise);
    return std::min((texture - difference) / (texture + noise), kSlopeGain * std::max(of_slopes, 0.0f) + kShading);
  }
};

struct TexturePair {
  Image<const float> first, second;              // NaN where masked
  Image<const float> first_slope, second_slope;  // along the epipolar lines
  Epipole epipole;

  int columns() const { return first.width / kCell; }
  int rows() const { return first.height / kCell; }

  // A row of the cell moves as one, and its stretch is allowed for to first order. That needs no gather.
  Comparison compare(int column, int row, float parallax, float across, float down) const {
    const float x = column * kCell + kCellCentre, y = row * kCell + kCellCentre;
    const float scale = 1 / (1 + epipole.z * parallax);
    const float to_x = (x + epipole.x * parallax) * scale, to_y = (y + epipole.y * parallax) * scale;
    const float lever_x = epipole.lever_x(to_x) * scale, lever_y = epipole.lever_y(to_y) * scale;
    const float step_x = lever_x * down, step_y = scale + lever_y * down;
    const float reach_x = kCellCentre * (1 + std::abs(step_x)), reach_y = kCellCentre * std::abs(step_y);
    if (!(scale > 0 && to_x >= reach_x && to_x < second.width - 1.01f - reach_x && to_y >= reach_y + 0.01f &&
          to_y < second.height - 1.01f - reach_y))
      return {};
    const float lever = std::sqrt(lever_x * lever_x + lever_y * lever_y);
    const Row stretch = Row{-1.5f, -0.5f, 0.5f, 1.5f} * (lever * across);
    Row texture{}, difference{}, pull{}, stiffness{}, shared{};
    for (int v = 0; v < kCell; ++v) {
      const float at_x = to_x - kCellCentre + step_x * (v - kCellCentre), at_y = to_y + step_y * (v - kCellCentre);
      const int left = static_cast<int>(at_x), top = static_cast<int>(at_y);
      const float right = at_x - left, below = at_y - top;
      const auto sample = [&](const Image<const float>& image) {
        const float* at = image.row(top) + left;
        const Row upper = load(at) + right * (load(at + 1) - load(at));
        if (below == 0) return upper;
        at += image.width;
        return upper + below * (load(at) + right * (load(at + 1) - load(at)) - upper);
      };
      const Row own = load(first.row(row * kCell + v) + column * kCell);
      const Row own_slope = load(first_slope.row(row * kCell + v) + column * kCell);
      const Row other_slope = sample(second_slope), other = sample(second) + other_slope * stretch;
      const Row slope = 0.5f * (own_slope + other_slope), error = own - other;
      texture += own * own + other * other;
      difference += error * error;
      pull += error * slope;
      stiffness += slope * slope;
      shared += own_slope * other_slope;
    }
    const float pulled = total(pull);
    if (std::isnan(pulled)) return {};
    return {total(texture), total(difference), pulled * lever, total(stiffness) * lever * lever,
            total(shared) * lever * lever};
  }

 private:
  using Row = float __attribute__((vector_size(kCell * sizeof(float))));

  static Row load(const float* at) {
    Row row;
    std::memcpy(&row, at, sizeof row);
    return row;
  }

  static float total(Row row) { return (row[0] + row[2]) + (row[1] + row[3]); }
};

}  // namespace imaxfs
