// One sub-pixel match for each cell of a grid over a rectified pair. Cells with an unmistakable match
// are seeds; their surfaces then grow, best first, into weak and repeating texture.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <queue>
#include <stdexcept>
#include <vector>

#include "stereo_window.hpp"

namespace py = pybind11;

namespace imaxfs {
namespace {

constexpr int W = kWindowWidth, H = kWindowHeight;
constexpr int kBand = 4, kBands = H / kBand;  // the search shifts bands of rows against each other
constexpr int kLeastShear = -1, kMostShear = 2;  // pixels per band; ground rises faster than ceilings fall
constexpr int kShearMargin = kMostShear * kBands / 2;
constexpr float kUniqueness = 0.9f;  // the best cost over that of any other disparity
constexpr float kSeedCorrelation = 0.6f, kGrownCorrelation = 0.5f;
constexpr float kAgreement = 1.5f;  // pixels between a cell's disparity and what a neighbour predicts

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

class Grid {
 public:
  Grid(const Texture& left, const Texture& right, int spacing, int least, int most)
      : left_(left), right_(right), spacing_(spacing), least_(least), most_(most) {
    const int free_x = left.width - W - 2, free_y = left.height - H;
    if (free_x < 0 || free_y < 0) return;
    columns_ = free_x / spacing + 1, rows_ = free_y / spacing + 1;
    x0_ = 1 + free_x % spacing / 2, y0_ = free_y % spacing / 2;
    cells_.resize(static_cast<std::size_t>(columns_) * rows_);
  }

  // Rows of x, y, disparity, its slopes across and down, and correlation.
  std::vector<double> match() {
    for (int row = 0; row < rows_; ++row) seed(row);
    grow();
    std::vector<double> matches;
    for (int cell = 0; cell < columns_ * rows_; ++cell) {
      if (!confirmed(cell)) continue;
      const auto& [slant, correlation] = cells_[cell].best;
      const float u = cells_[cell].window->focus_u, v = cells_[cell].window->focus_v;
      matches.insert(matches.end(), {x_of(cell) + (W - 1) / 2.0 + u, y_of(cell) + (H - 1) / 2.0 + v,
                                     slant.at(u, v), slant.across, slant.down, correlation});
    }
    return matches;
  }

 private:
  struct Cell {
    std::optional<Window> window;  // none where it is masked or flat
    Alignment best;
    float last_guess = -1e9f;
    bool settled = false;
  };

  int x_of(int cell) const { return x0_ + cell % columns_ * spacing_; }
  int y_of(int cell) const { return y0_ + cell / columns_ * spacing_; }

  template <class Visit>
  void around(int cell, Visit visit) const {
    const int column = cell % columns_, row = cell / columns_;
    for (int y = std::max(row - 1, 0); y <= std::min(row + 1, rows_ - 1); ++y)
      for (int x = std::max(column - 1, 0); x <= std::min(column + 1, columns_ - 1); ++x)
        if (x != column || y != row) visit(y * columns_ + x, (x - column) * spacing_, (y - row) * spacing_);
  }

  void seed(int row) {
    interleave(left_, y_of(row * columns_), left_bands_);
    interleave(right_, y_of(row * columns_), right_bands_);
    for (int cell = row * columns_; cell < (row + 1) * columns_; ++cell) {
      const int x = x_of(cell), y = y_of(cell);
      if (!left_.usable[static_cast<long>(y + H / 2) * left_.width + x + W / 2]) continue;
      auto& window = cells_[cell].window;
      if (window.emplace(left_, x, y).flat()) {
        window.reset();
      } else if (const auto guess = search(x)) {
        const Alignment found = window->align(right_, *guess);
        if (found.correlation >= kSeedCorrelation) cells_[cell].best = found;
      }
    }
  }

  // The whole disparity and shear of least absolute difference, unless another disparity comes close.
  std::optional<Slant> search(int x) {
    const int first = std::max(least_ - kShearMargin, x + W - right_.width);
    const int count = std::min(most_ + kShearMargin, x) - first + 1, inner = count - 2 * kShearMargin;
    if (inner < 8) return {};
    costs_.resize(static_cast<std::size_t>(count) * kBands);
    for (int band = 0; band < kBands; ++band) {
      const std::size_t start = (static_cast<std::size_t>(band) * left_.width + x) * kBand;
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

  void grow() {
    std::priority_queue<std::pair<float, int>> open;
    for (int cell = 0; cell < columns_ * rows_; ++cell)
      if (cells_[cell].best.correlation > 0) open.emplace(cells_[cell].best.correlation, cell);
    while (!open.empty()) {
      const int cell = open.top().second;
      open.pop();
      if (cells_[cell].settled) continue;
      cells_[cell].settled = true;
      const Slant from = cells_[cell].best.slant;
      around(cell, [&](int index, int u, int v) {
        Cell& next = cells_[index];
        if (!next.window || next.settled || (u && v)) return;
        const Slant guess{from.at(u, v), from.across, from.down};
        if (next.best.correlation > 0 && std::abs(next.best.slant.disparity - guess.disparity) < 2) return;
        if (std::abs(next.last_guess - guess.disparity) < 0.5f) return;
        next.last_guess = guess.disparity;
        const Alignment found = next.window->align(right_, guess);
        if (found.correlation < std::max(kGrownCorrelation, next.best.correlation + 0.01f)) return;
        next.best = found;
        open.emplace(found.correlation, index);
      });
    }
  }

  // A match counts when it lies on one smooth surface with two of its neighbours.
  bool confirmed(int cell) const {
    const Alignment& own = cells_[cell].best;
    if (own.correlation == 0) return false;
    int agreeing = 0;
    around(cell, [&](int index, int u, int v) {
      const Alignment& other = cells_[index].best;
      const float gap = own.slant.at(u / 2.0f, v / 2.0f) - other.slant.at(-u / 2.0f, -v / 2.0f);
      agreeing += other.correlation > 0 && std::abs(gap) < kAgreement;
    });
    return agreeing >= 2;
  }

  Texture left_, right_;
  int spacing_, least_, most_;
  int columns_ = 0, rows_ = 0, x0_ = 0, y0_ = 0;
  std::vector<Cell> cells_;
  std::vector<std::uint8_t> left_bands_, right_bands_;
  std::vector<std::int16_t> costs_, lowest_;
};

using Image = py::array_t<std::uint8_t, py::array::c_style>;

py::array_t<double> match_grid(const Image& left, const Image& right, const Image& left_usable,
                               const Image& right_usable, int spacing, int least, int most) {
  for (const Image* image : {&left, &right, &left_usable, &right_usable})
    if (image->ndim() != 2 || image->shape(0) != left.shape(0) || image->shape(1) != left.shape(1))
      throw std::invalid_argument("images and masks must be 2-D and of one size");
  const int height = static_cast<int>(left.shape(0)), width = static_cast<int>(left.shape(1));
  if (spacing < 1) throw std::invalid_argument("spacing must be positive");
  Grid grid({left.data(), left_usable.data(), width, height}, {right.data(), right_usable.data(), width, height},
            spacing, std::clamp(least, -width, width), std::clamp(most, -width, width));
  std::vector<double> matches;
  {
    py::gil_scoped_release released;
    matches = grid.match();
  }
  py::array_t<double> table({static_cast<py::ssize_t>(matches.size() / 6), py::ssize_t{6}});
  std::copy(matches.begin(), matches.end(), table.mutable_data());
  return table;
}

}  // namespace

void bind_stereo(py::module_& module) {
  module.attr("STEREO_WINDOW") = py::make_tuple(W, H);
  module.def("match_grid", &match_grid, "Rows of x, y, disparity, its two slopes, and correlation.");
}

}  // namespace imaxfs
