// One sub-pixel match for each cell of a grid over a rectified pair. Cells with an unmistakable match
// are seeds; their surfaces then grow, best first, into weak and repeating texture.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <queue>
#include <stdexcept>

#include "stereo_search.hpp"

namespace py = pybind11;

namespace imaxfs {
namespace {

constexpr int W = kWindowWidth, H = kWindowHeight;
constexpr float kSeedScore = 0.6f, kGrownScore = 0.5f;  // least correlations
constexpr float kWideDiscount = 0.5f;  // on the score of a wide window, which places a match less well
constexpr float kAgreement = 1.5f;     // pixels between what two neighbours say of the point between them
constexpr int kFewestInBlock = 7;     // of 3 x 3 cells
constexpr float kSlopeLever = 2.0f;    // pixels over which a window's slope is held against its block's
constexpr int kColumns = 7;            // x, y, disparity, its slopes across and down, score, roughness

// `wide` is at half the width, where a window spans twice as much and sees coarser texture.
struct View {
  Texture fine, wide;
};

struct Match {
  Slant slant;  // about the cell's centre
  float u = 0, v = 0;  // where in the cell it was measured
  float score = 0;     // 0 for no match
};

struct Sample {
  float x, y;
  Slant slant;
};

// How far, in pixels, the samples' disparities and slopes are from one plane.
float roughness_of(const Sample* samples, int count) {
  float x = 0, y = 0, d = 0, xx = 0, xy = 0, yy = 0, xd = 0, yd = 0, squares = 0;
  for (const Sample* s = samples; s < samples + count; ++s) x += s->x, y += s->y, d += s->slant.disparity;
  x /= count, y /= count, d /= count;
  for (const Sample* s = samples; s < samples + count; ++s) {
    const float u = s->x - x, v = s->y - y, w = s->slant.disparity - d;
    xx += u * u, xy += u * v, yy += v * v, xd += u * w, yd += v * w;
  }
  const float determinant = xx * yy - xy * xy + 1;
  const Slant plane{d, (yy * xd - xy * yd) / determinant, (xx * yd - xy * xd) / determinant};
  for (const Sample* s = samples; s < samples + count; ++s) {
    const float off = s->slant.disparity - plane.at(s->x - x, s->y - y);
    const float across = s->slant.across - plane.across, down = s->slant.down - plane.down;
    squares += off * off + kSlopeLever * kSlopeLever * (across * across + down * down);
  }
  return std::sqrt(squares / (count - 3));
}

class Grid {
 public:
  Grid(const View& left, const View& right, int spacing) : left_(left), right_(right), spacing_(spacing) {
    const int free_x = left.fine.width - W - 2, free_y = left.fine.height - H;
    if (free_x < 0 || free_y < 0) return;
    columns_ = free_x / spacing + 1, rows_ = free_y / spacing + 1;
    x0_ = 1 + free_x % spacing / 2, y0_ = free_y % spacing / 2;
    cells_.resize(static_cast<std::size_t>(columns_) * rows_);
  }

  std::vector<double> match(RowSearch search) {
    for (int row = 0; row < rows_; ++row) seed(row, search);
    grow();
    for (int cell = 0; cell < columns_ * rows_; ++cell) cells_[cell].confirmed = confirmed(cell);
    for (int cell = 0; cell < columns_ * rows_; ++cell) measure_block(cell);
    std::vector<double> table;
    for (int cell = 0; cell < columns_ * rows_; ++cell) {
      if (!cells_[cell].confirmed) continue;
      const auto& [slant, u, v, score] = cells_[cell].match;
      const double x = x_of(cell) + (W - 1) / 2.0 + u, y = y_of(cell) + (H - 1) / 2.0 + v;
      table.insert(table.end(), {x, y, slant.at(u, v), slant.across, slant.down, score, cells_[cell].roughness});
    }
    return table;
  }

 private:
  struct Cell {
    Match match;
    float last_guess = -1e9f;
    float roughness = INFINITY;  // of the flattest block that holds this cell
    bool settled = false, confirmed = false;
  };

  int x_of(int cell) const { return x0_ + cell % columns_ * spacing_; }
  int y_of(int cell) const { return y0_ + cell / columns_ * spacing_; }

  int neighbour(int cell, int right, int down) const {
    const int column = cell % columns_ + right, row = cell / columns_ + down;
    return column >= 0 && column < columns_ && row >= 0 && row < rows_ ? row * columns_ + column : -1;
  }

  bool agree(int cell, int right, int down) const {
    const int other = neighbour(cell, right, down);
    if (other < 0 || cells_[other].match.score == 0) return false;
    const float u = right * spacing_ / 2.0f, v = down * spacing_ / 2.0f;
    return std::abs(cells_[cell].match.slant.at(u, v) - cells_[other].match.slant.at(-u, -v)) < kAgreement;
  }

  Match align_fine(const Window& window, const Slant& guess, float least) const {
    const auto [slant, correlation] = window.align(right_.fine, guess);
    return correlation < least ? Match{} : Match{slant, window.focus_u, window.focus_v, correlation};
  }

  Match align_wide(int cell, const Slant& guess) const {
    const int x = (x_of(cell) + W / 2) / 2 - W / 2;
    const float offset = 2 * x + W / 2 - x_of(cell);  // of the window's centre from the cell's
    const Window window(left_.wide, x, y_of(cell));
    const auto [half, correlation] =
        window.align(right_.wide, {guess.at(offset, 0) / 2, guess.across, guess.down / 2});
    if (correlation < kGrownScore) return {};
    const Slant slant{2 * half.disparity - half.across * offset, half.across, 2 * half.down};
    return {slant, 2 * window.focus_u + offset, window.focus_v, kWideDiscount * correlation};
  }

  void seed(int row, RowSearch& search) {
    search.load(left_.fine, right_.fine, y_of(row * columns_));
    for (int cell = row * columns_; cell < (row + 1) * columns_; ++cell) {
      const Window window(left_.fine, x_of(cell), y_of(cell));
      if (window.blank()) continue;
      if (const auto guess = search.find(x_of(cell))) cells_[cell].match = align_fine(window, *guess, kSeedScore);
    }
  }

  // What a cell expects of the next one. Two cells in line give a steadier slope than one window.
  Slant extended(int cell, int right, int down) const {
    Slant slant = cells_[cell].match.slant;
    if (agree(cell, -right, -down)) {
      const float rise = slant.disparity - cells_[neighbour(cell, -right, -down)].match.slant.disparity;
      (right ? slant.across : slant.down) = rise / ((right + down) * spacing_);
    }
    return {slant.at(right * spacing_, down * spacing_), slant.across, slant.down};
  }

  bool improve(int cell, const Slant& guess) {
    Cell& own = cells_[cell];
    if (own.settled || std::abs(own.last_guess - guess.disparity) < 0.7f) return false;
    if (own.match.score > 0 && std::abs(own.match.slant.disparity - guess.disparity) < 2) return false;
    own.last_guess = guess.disparity;
    const Window window(left_.fine, x_of(cell), y_of(cell));
    Match found = align_fine(window, guess, kGrownScore);
    if (found.score == 0 && own.match.score == 0) found = align_wide(cell, guess);
    if (found.score <= own.match.score + 0.01f) return false;
    own.match = found;
    return true;
  }

  void grow() {
    std::priority_queue<std::pair<float, int>> open;
    for (int cell = 0; cell < columns_ * rows_; ++cell)
      if (cells_[cell].match.score > 0) open.emplace(cells_[cell].match.score, cell);
    while (!open.empty()) {
      const int cell = open.top().second;
      open.pop();
      if (cells_[cell].settled) continue;
      cells_[cell].settled = true;
      for (const auto& [right, down] : {std::pair{1, 0}, {-1, 0}, {0, 1}, {0, -1}}) {
        const int next = neighbour(cell, right, down);
        if (next >= 0 && improve(next, extended(cell, right, down))) open.emplace(cells_[next].match.score, next);
      }
    }
  }

  // A match counts when it lies on one smooth surface with two of its neighbours.
  bool confirmed(int cell) const {
    if (cells_[cell].match.score == 0) return false;
    int agreeing = 0;
    for (int down = -1; down <= 1; ++down)
      for (int right = -1; right <= 1; ++right) agreeing += (right || down) && agree(cell, right, down);
    return agreeing >= 2;
  }

  void measure_block(int centre) {
    int members[9], count = 0;
    Sample samples[9];
    for (int down = -1; down <= 1; ++down)
      for (int right = -1; right <= 1; ++right) {
        const int cell = neighbour(centre, right, down);
        if (cell < 0 || !cells_[cell].confirmed) continue;
        const auto& [slant, u, v, score] = cells_[cell].match;
        samples[count] = {right * spacing_ + u, down * spacing_ + v, {slant.at(u, v), slant.across, slant.down}};
        members[count++] = cell;
      }
    if (count < kFewestInBlock) return;
    const float roughness = roughness_of(samples, count);
    for (int i = 0; i < count; ++i) cells_[members[i]].roughness = std::min(cells_[members[i]].roughness, roughness);
  }

  View left_, right_;
  int spacing_, columns_ = 0, rows_ = 0, x0_ = 0, y0_ = 0;
  std::vector<Cell> cells_;
};

// The fine texture and where it is usable, then the same for the wide one.
using Layers = std::array<py::array_t<std::uint8_t, py::array::c_style>, 4>;

View view_of(const Layers& layers, int width, int height) {
  for (int i = 0; i < 4; ++i)
    if (layers[i].ndim() != 2 || layers[i].shape(0) != height || layers[i].shape(1) != (i < 2 ? width : width / 2))
      throw std::invalid_argument("the textures of a pair must be 2-D and of one size");
  return {{layers[0].data(), layers[1].data(), width, height},
          {layers[2].data(), layers[3].data(), width / 2, height}};
}

py::array_t<double> match_grid(const Layers& left, const Layers& right, int spacing, int least, int most) {
  if (spacing < 1) throw std::invalid_argument("spacing must be positive");
  const int height = static_cast<int>(left[0].shape(0)), width = static_cast<int>(left[0].shape(1));
  Grid grid(view_of(left, width, height), view_of(right, width, height), spacing);
  std::vector<double> rows;
  {
    py::gil_scoped_release released;
    rows = grid.match({std::clamp(least, -width, width), std::clamp(most, -width, width)});
  }
  py::array_t<double> table({static_cast<py::ssize_t>(rows.size() / kColumns), py::ssize_t{kColumns}});
  std::copy(rows.begin(), rows.end(), table.mutable_data());
  return table;
}

}  // namespace

void bind_stereo(py::module_& module) {
  module.attr("STEREO_WINDOW") = W;
  module.def("match_grid", &match_grid, "Rows of x, y, disparity, its two slopes, score and roughness.");
}

}  // namespace imaxfs
