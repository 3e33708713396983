#include "trimming.hpp"

#include <algorithm>

namespace imaxfs {
namespace {

constexpr float kNowhere = 1e9f;

// Replaces the least x of each row by that of the rows' convex hull, widened by `rim` each way.
void envelope(float* least, int rows, int rim) {
  std::vector<int> hull;
  for (int row = 0; row < rows; ++row) {
    if (least[row] == kNowhere) continue;
    for (int n = hull.size(); n >= 2; hull.pop_back(), --n) {
      const int a = hull[n - 2], b = hull[n - 1];
      if ((least[b] - least[a]) * (row - a) < (least[row] - least[a]) * (b - a)) break;
    }
    hull.push_back(row);
  }
  std::vector<float> tight(least, least + rows);
  for (size_t i = 1; i < hull.size(); ++i)
    for (int a = hull[i - 1], b = hull[i], row = a; row < b; ++row)
      tight[row] = least[a] + (least[b] - least[a]) * (row - a) / (b - a);
  for (int row = 0; row < rows; ++row)
    least[row] = *std::min_element(tight.begin() + std::max(row - rim, 0), tight.begin() + std::min(row + rim + 1, rows)) - rim;
}

}  // namespace

void keep_squares(const Image<int32_t>& labels, int side) {
  const int columns = labels.width;
  std::vector<int> heights(columns), kept(columns * labels.height);
  for (int row = 0; row < labels.height; ++row) {
    const int32_t* own = labels.row(row);
    for (int column = 0, width = 0; column < columns; ++column) {
      heights[column] = row > 0 && own[column] == own[column - columns] ? heights[column] + 1 : 1;
      width = heights[column] < side ? 0 : width > 0 && own[column] == own[column - 1] ? width + 1 : 1;
      if (width < side || !own[column]) continue;
      for (int v = 0; v < side; ++v) std::fill_n(&kept[(row - v) * columns + column - side + 1], side, own[column]);
    }
  }
  std::copy(kept.begin(), kept.end(), labels.pixels);
}

void keep_near_hulls(const Image<int32_t>& labels, const int32_t* sure, int count, int rim) {
  const int rows = labels.height, columns = labels.width;
  std::vector<float> left((count + 1) * rows, kNowhere), right = left;  // the latter negated
  for (int row = 0; row < rows; ++row)
    for (int column = 0; column < columns; ++column) {
      const int at = sure[row * columns + column] * rows + row;
      left[at] = std::min<float>(left[at], column), right[at] = -column;
    }
  for (int label = 1; label <= count; ++label) envelope(&left[label * rows], rows, rim), envelope(&right[label * rows], rows, rim);
  for (int row = 0; row < rows; ++row)
    for (int column = 0; column < columns; ++column) {
      int32_t& label = labels.row(row)[column];
      if (column < left[label * rows + row] || -column < right[label * rows + row]) label = 0;
    }
}

}  // namespace imaxfs
