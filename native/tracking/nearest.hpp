// The nearest of many points in an image. They lie about evenly, so a grid is several times quicker than a tree.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace imaxfs {

template <int Dimensions>
class PointGrid {
 public:
  // `points` are one or more finite (x, y, ...), and outlive the grid. All their coordinates count in a distance.
  PointGrid(const double* points, int count) : points_(points), members_(count) {
    double most[2];
    for (int axis = 0; axis < 2; ++axis) {
      least_[axis] = most[axis] = points[axis];
      for (int i = 0; i < count; ++i)
        least_[axis] = std::min(least_[axis], points[Dimensions * i + axis]), most[axis] = std::max(most[axis], points[Dimensions * i + axis]);
    }
    const double width = most[0] - least_[0], height = most[1] - least_[1];
    side_ = std::max({std::sqrt(width * height / count), (width + height) / count, 1e-6});
    size_[0] = static_cast<int>(width / side_) + 1, size_[1] = static_cast<int>(height / side_) + 1;
    starts_.assign(size_[0] * size_[1] + 1, 0);
    const auto cell_of = [&](int i) { return place(points + Dimensions * i, 1) * size_[0] + place(points + Dimensions * i, 0); };
    for (int i = 0; i < count; ++i) ++starts_[cell_of(i)];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (int i = count - 1; i >= 0; --i) members_[--starts_[cell_of(i)]] = i;
  }

  // Its index, and its distance.
  std::pair<int, double> nearest(const double* to) const {
    const int column = place(to, 0), row = place(to, 1);
    int best = 0;
    double least = INFINITY;
    for (int reach = 1;; reach *= 2) {
      const int left = std::max(column - reach, 0), right = std::min(column + reach + 1, size_[0]);
      for (int y = std::max(row - reach, 0); y < std::min(row + reach + 1, size_[1]); ++y)
        for (int k = starts_[y * size_[0] + left]; k < starts_[y * size_[0] + right]; ++k) {
          const double* point = points_ + Dimensions * members_[k];
          double squared = 0;
          for (int axis = 0; axis < Dimensions; ++axis) squared += (point[axis] - to[axis]) * (point[axis] - to[axis]);
          best = squared < least ? members_[k] : best, least = std::min(squared, least);
        }
      if (std::sqrt(least) <= reach * side_ || reach >= std::max(size_[0], size_[1])) return {best, std::sqrt(least)};
    }
  }

 private:
  int place(const double* point, int axis) const {
    const double at = (point[axis] - least_[axis]) / side_;
    return at > 0 ? static_cast<int>(std::min<double>(at, size_[axis] - 1)) : 0;
  }

  const double* points_;
  double least_[2], side_;
  int size_[2];
  std::vector<int> starts_, members_;  // of each cell, row by row
};

}  // namespace imaxfs
