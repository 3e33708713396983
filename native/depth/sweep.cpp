#include "sweep.hpp"

#include <algorithm>
#include <cstring>
#include <vector>

#include "../dispatch.hpp"
#include "scanlines.hpp"

namespace imaxfs {
namespace {

constexpr int kSide = 4, kPatch = kSide * kSide;  // a patch takes every second pixel of 8 x 8
constexpr int kBefore = 2;                        // pixels by which it starts before its cell
constexpr int kSpan = 2 * kSide - 1;
constexpr int kWorst = 100;  // cost of a patch that does not match
constexpr int kUnseen = 36;  // of one that leaves the second image

// Holds every patch of an image as one run of bytes: for each top row and parity, column after column.
class Patches {
 public:
  explicit Patches(const Image<const uint8_t>& image)
      : half_((image.width + 1) / 2), bytes_(static_cast<size_t>(image.height) * 2 * half_ * kSide + kPatch) {
    for (int y = 0; y < image.height; ++y) {
      const uint8_t* rows[kSide];
      for (int v = 0; v < kSide; ++v) rows[v] = image.row(std::min(y + 2 * v, image.height - 1));
      uint8_t* __restrict even = &bytes_[row(y)];
      uint8_t* __restrict odd = even + column(1);
      for (int x = 0; x < image.width / 2; ++x)
        for (int v = 0; v < kSide; ++v) even[x * kSide + v] = rows[v][2 * x], odd[x * kSide + v] = rows[v][2 * x + 1];
      for (int v = 0; v < kSide && image.width % 2; ++v) even[image.width / 2 * kSide + v] = rows[v][image.width - 1];
    }
  }

  int row(int y) const { return y * 2 * half_ * kSide; }
  int column(int x) const { return (x % 2 * half_ + x / 2) * kSide; }
  const uint8_t* data() const { return bytes_.data(); }

 private:
  int half_;
  std::vector<uint8_t> bytes_;
};

inline int difference(const uint8_t* a, const uint8_t* b) {
  int sum = 0;
#pragma GCC unroll 1
  for (int i = 0; i < kPatch; ++i) sum += std::abs(a[i] - b[i]);
  return sum;
}

constexpr int kOutside = -(1 << 29);

// For each cell of a row or a column and each level, where its patch starts in the second image.
template <class Offset>
std::vector<int> starts(const Sweep& problem, int cells, int size, float epipole, Offset offset) {
  std::vector<int> table(static_cast<size_t>(cells) * problem.levels);
  for (int cell = 0; cell < cells; ++cell)
    for (int level = 0; level < problem.levels; ++level) {
      const float p = problem.least + level * kSweepStep, depth = 1 + problem.epipole.z * p;
      const float centre = std::clamp(cell * kCell - kBefore, 0, size - kSpan) + kSpan / 2;
      const float start = std::floor((centre + epipole * p) / depth + 0.5f) - kSpan / 2;
      const bool seen = depth > 0.2f && start >= 0 && start <= size - kSpan;
      table[cell * problem.levels + level] = seen ? offset(static_cast<int>(start)) : kOutside;
    }
  return table;
}

WIDE_VECTORS void fill_costs(const Sweep& problem, uint8_t* costs) {
  const int columns = problem.brightness.width, rows = problem.brightness.height, levels = problem.levels;
  const int width = problem.first.width, height = problem.first.height;
  const Patches second(problem.second);
  const auto across = starts(problem, columns, width, problem.epipole.x, [&](int x) { return second.column(x); });
  const auto down = starts(problem, rows, height, problem.epipole.y, [&](int y) { return second.row(y); });
  const uint8_t* bytes = second.data();
  for (int row = 0; row < rows; ++row)
    for (int column = 0; column < columns; ++column) {
      const int x = std::clamp(column * kCell - kBefore, 0, width - kSpan);
      const int y = std::clamp(row * kCell - kBefore, 0, height - kSpan);
      uint8_t own[kPatch];
      for (int u = 0; u < kSide; ++u)
        for (int v = 0; v < kSide; ++v) own[u * kSide + v] = problem.first.row(y + 2 * v)[x + 2 * u];
      uint8_t* __restrict out = costs + (static_cast<size_t>(row) * columns + column) * levels;
      const int *xs = &across[column * levels], *ys = &down[row * levels];
      for (int level = 0; level < levels; ++level) {
        const int start = xs[level] + ys[level];
        const bool seen = start >= 0 && bytes[start + kPatch / 2 + 1] && own[kPatch / 2 + 1];
        out[level] = seen ? std::min(difference(own, bytes + start) >> 4, kWorst) : kUnseen;
      }
    }
}

// The same costs for a rig. Each level is then the next pixel but one, so many levels are compared at once.
WIDE_VECTORS void fill_costs_along_rows(const Sweep& problem, uint8_t* costs) {
  static_assert(kSweepStep == 2);
  const int columns = problem.brightness.width, rows = problem.brightness.height;
  const int levels = problem.levels / kLevelBlock * kLevelBlock, least = problem.least;
  const int width = problem.first.width, height = problem.first.height;
  // For each row of a patch and each parity, every second pixel from the right, with 0 on either side.
  const int margin = levels + kSide, stride = width / 2 + 1 + 2 * margin;
  std::vector<uint8_t> lines(2 * kSide * stride);
  for (int row = 0; row < rows; ++row) {
    const int y = std::clamp(row * kCell - kBefore, 0, height - kSpan);
    for (int v = 0; v < kSide; ++v) {
      const uint8_t* __restrict end = problem.second.row(y + 2 * v) + width - 1;
      uint8_t *__restrict even = &lines[v * stride + margin], *__restrict odd = even + kSide * stride;
      for (int j = 0; j < width / 2; ++j) even[j] = end[-2 * j], odd[j] = end[-2 * j - 1];
      if (width % 2) even[width / 2] = end[1 - width];
    }
    for (int column = 0; column < columns; ++column) {
      const int x = std::clamp(column * kCell - kBefore, 0, width - kSpan), from_right = width - 1 - (x - least);
      uint8_t own[kSide][kSide];
      for (int v = 0; v < kSide; ++v)
        for (int u = 0; u < kSide; ++u) own[v][u] = problem.first.row(y + 2 * v)[x + 2 * u];
      uint8_t* __restrict out = costs + (static_cast<size_t>(row) * columns + column) * levels;
      const int first = std::clamp(from_right >> 1, -levels, width / 2 + 1);
      const uint8_t* __restrict line = &lines[(from_right & 1) * kSide * stride + margin + first];
      const uint8_t shown = own[1][2] ? 255 : 0;
      for (int level = 0; level < levels; ++level) {
        uint16_t sum = 0;
#pragma GCC unroll 16
        for (int i = 0; i < kPatch; ++i) {
          const uint8_t a = own[i / kSide][i % kSide], b = line[i / kSide * stride + level - i % kSide];
          sum += static_cast<uint8_t>((a < b ? b : a) - (a < b ? a : b));
        }
        const uint8_t mean = sum >> 4, cost = mean < kWorst ? mean : kWorst;
        out[level] = line[stride + level - 2] & shown ? cost : kUnseen;
      }
      const int enters = std::clamp((kSpan - from_right) >> 1, 0, levels);
      const int leaves = std::clamp(((x - least) >> 1) + 1, 0, levels);
      std::fill(out, out + enters, kUnseen), std::fill(out + leaves, out + levels, kUnseen);
    }
  }
}

WIDE_VECTORS void choose(const Sweep& problem, const int16_t* sums, float* parallax, float* margin, int16_t* lowest) {
  const int cells = problem.brightness.width * problem.brightness.height, levels = problem.levels;
  for (int cell = 0; cell < cells; ++cell) {
    const int16_t* sum = sums + static_cast<size_t>(cell) * levels;
    const int best = place_of_least(sum, levels);
    int16_t rival = INT16_MAX;
    for (int16_t level = 0; level < levels; ++level) {
      const int16_t near = static_cast<uint16_t>(level - best + 1) <= 2 ? INT16_MAX : 0;
      rival = std::min<int16_t>(rival, sum[level] | near);
    }
    lowest[cell] = sum[best];
    margin[cell] = rival - sum[best];
    parallax[cell] = NAN;
    if (best == 0 || best == levels - 1) continue;
    const float before = sum[best - 1] - sum[best], after = sum[best + 1] - sum[best];
    parallax[cell] = problem.least + kSweepStep * (best + (before - after) / (2 * std::max(before, after) + 1e-3f));
  }
}

// Of cells at different depths that land on one place, the best keeps it.
void drop_hidden(const Sweep& problem, const int16_t* lowest, float* parallax) {
  const int columns = problem.brightness.width, rows = problem.brightness.height;
  std::vector<int> target(columns * rows, -1), owner(columns * rows, -1);
  for (int row = 0, cell = 0; row < rows; ++row)
    for (int column = 0; column < columns; ++column, ++cell) {
      const float p = parallax[cell], scale = 1 / (1 + problem.epipole.z * p);
      const float x = (column * kCell + kCellCentre + problem.epipole.x * p) * scale;
      const float y = (row * kCell + kCellCentre + problem.epipole.y * p) * scale;
      if (!(x >= 0 && x < columns * kCell && y >= 0 && y < rows * kCell)) continue;
      if (!problem.second.row(y)[static_cast<int>(x)] || !problem.first.row(row * kCell + 1)[column * kCell + 1]) continue;
      target[cell] = static_cast<int>(y) / kCell * columns + static_cast<int>(x) / kCell;
      int& held = owner[target[cell]];
      if (held < 0 || lowest[cell] < lowest[held]) held = cell;
    }
  std::vector<bool> hidden(columns * rows);
  for (int cell = 0; cell < columns * rows; ++cell)
    hidden[cell] = target[cell] < 0 || std::abs(parallax[cell] - parallax[owner[target[cell]]]) > 2 * kSweepStep;
  for (int cell = 0; cell < columns * rows; ++cell)
    if (hidden[cell]) parallax[cell] = NAN;
}

WIDE_VECTORS void smooth(const Sweep& problem, const uint8_t* costs, int16_t* sums) {
  sum_scanlines<Path<true>>(costs, problem.levels, problem.brightness, problem.step_cost, problem.jump_cost, sums);
}

}  // namespace

void sweep(const Sweep& problem, float* parallax, float* margin) {
  const size_t cells = static_cast<size_t>(problem.brightness.width) * problem.brightness.height;
  // Kept for the next frame, since fresh pages cost more than the work on them.
  thread_local std::vector<uint8_t> costs;
  thread_local std::vector<int16_t> sums;
  costs.resize(cells * problem.levels);
  sums.resize(cells * problem.levels);
  std::vector<int16_t> lowest(cells);
  const auto [x, y, z] = problem.epipole;
  const bool whole_pixels = problem.least == std::floor(problem.least) && std::abs(problem.least) < 1e6f;
  (x == -1 && y == 0 && z == 0 && whole_pixels ? fill_costs_along_rows : fill_costs)(problem, costs.data());
  smooth(problem, costs.data(), sums.data());
  choose(problem, sums.data(), parallax, margin, lowest.data());
  drop_hidden(problem, lowest.data(), parallax);
}

}  // namespace imaxfs
