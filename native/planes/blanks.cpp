#include "blanks.hpp"

#include <algorithm>
#include <array>

namespace imaxfs {
namespace {

constexpr int kWays = 8;  // way w + 4 is the opposite of way w
constexpr int kSteps[kWays / 2][2] = {{-1, 0}, {-1, -1}, {0, -1}, {1, -1}};
constexpr int kLeastHits = 3;  // of the ways
constexpr int kSeam = 6;  // cells
constexpr int kBorder = -1;
constexpr float kBehind = 1.0f;  // parallax, beyond a plane's tolerance

using Ends = std::array<int32_t, kWays>;

// For each open cell, the first cell in each way that is not open.
void find_ends(const std::vector<uint8_t>& open, int columns, int rows, std::vector<Ends>& ends) {
  for (const int sign : {1, -1})
    for (int i = 0; i < rows; ++i)
      for (int j = 0; j < columns; ++j) {
        const int row = sign > 0 ? i : rows - 1 - i, column = sign > 0 ? j : columns - 1 - j, cell = row * columns + column;
        if (!open[cell]) continue;
        for (int step = 0, way = sign > 0 ? 0 : kWays / 2; step < kWays / 2; ++step, ++way) {
          const int x = column + sign * kSteps[step][0], y = row + sign * kSteps[step][1], other = y * columns + x;
          ends[cell][way] = x < 0 || x >= columns || y < 0 || y >= rows ? kBorder : open[other] ? ends[other][way] : other;
        }
      }
}

// An edge that runs along the epipolar lines has no match, and would cut a painted wall into strips.
void close_seams(const float* parallax, const std::vector<Candidate>& candidates, int columns, int rows, int32_t* labels) {
  const auto close = [&](int first, int step, int count) {
    for (int i = 0, last = -100; i < count; ++i) {
      const int label = labels[first + i * step];
      if (!label) continue;
      if (i - last <= kSeam + 1 && label == labels[first + last * step]) {
        const Candidate& plane = candidates[label - 1];
        for (int cell = first + (last + 1) * step; cell < first + i * step; cell += step) {
          const float off = parallax[cell] - plane.slant.at(cell_centre(cell % columns), cell_centre(cell / columns));
          if (!(std::abs(off) > kBehind + 3 * plane.tolerance)) labels[cell] = label;
        }
      }
      last = i;
    }
  };
  for (int column = 0; column < columns; ++column) close(column, columns, rows);
  for (int row = 0; row < rows; ++row) close(row * columns, 1, columns);
}

}  // namespace

void fill_blanks(const Image<const uint8_t>& blank, const float* parallax, const std::vector<Candidate>& candidates,
                 int32_t* labels) {
  const int columns = blank.width, cells = columns * blank.height;
  std::vector<uint8_t> open(cells);
  for (int cell = 0; cell < cells; ++cell) open[cell] = blank.pixels[cell] && labels[cell] == 0;
  thread_local std::vector<Ends> ends;
  ends.resize(cells);
  find_ends(open, columns, blank.height, ends);
  for (int cell = 0; cell < cells; ++cell) {
    if (!open[cell]) continue;
    int seen[kWays], best = 0, most = kLeastHits - 1;
    for (int way = 0; way < kWays; ++way) seen[way] = ends[cell][way] == kBorder ? 0 : labels[ends[cell][way]];
    for (int way = 0; way < kWays / 2; ++way) {
      if (!seen[way] || seen[way] != seen[way + kWays / 2]) continue;
      if (const int hits = std::count(seen, seen + kWays, seen[way]); hits > most) best = seen[way], most = hits;
    }
    if (!best) continue;
    const Candidate& plane = candidates[best - 1];
    const auto behind = [&](int end) {
      return end != kBorder && labels[end] != best &&
             parallax[end] < plane.slant.at(cell_centre(end % columns), cell_centre(end / columns)) - kBehind - 3 * plane.tolerance;
    };
    if (std::none_of(ends[cell].begin(), ends[cell].end(), behind)) labels[cell] = best;
  }
  close_seams(parallax, candidates, columns, blank.height, labels);
}

}  // namespace imaxfs
