// Sums over the cells of each region, from which its uncertainty follows.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "plane_sums.hpp"

namespace imaxfs {

using Box = std::array<int32_t, 4>;  // left, top, right and bottom, ends excluded

// Of the labels from 1 on. The box of a label without cells is empty.
inline std::vector<Box> boxes_of(const Image<const int32_t>& labels, int count) {
  std::vector<Box> boxes(count, {labels.width, labels.height, 0, 0});
  for (int row = 0; row < labels.height; ++row)
    for (int column = 0; column < labels.width; ++column)
      if (const int label = labels.row(row)[column]) {
        Box& box = boxes[label - 1];
        box = {std::min(box[0], column), std::min(box[1], row), std::max(box[2], column + 1), row + 1};
      }
  return boxes;
}

// Cuts each label's box into `side` x `side` blocks, and sums the weighted values of each.
inline void sum_blocks(const Image<const int32_t>& labels, int count, const float* values, const float* weights, int side,
                       PlaneSums* sums) {
  const std::vector<Box> boxes = boxes_of(labels, count);
  std::fill_n(sums, count * side * side, PlaneSums{});
  for (int row = 0, cell = 0; row < labels.height; ++row)
    for (int column = 0; column < labels.width; ++column, ++cell) {
      const int label = labels.pixels[cell];
      if (!label || !(weights[cell] > 0)) continue;
      const auto [left, top, right, bottom] = boxes[label - 1];
      const int block = side == 1 ? 0 : (row - top) * side / (bottom - top) * side + (column - left) * side / (right - left);
      sums[(label - 1) * side * side + block].add(cell_centre(column), cell_centre(row), values[cell], weights[cell]);
    }
}

}  // namespace imaxfs
