#include "tableau.hpp"

#include <algorithm>
#include <cmath>

#include "../../dispatch.hpp"

namespace imaxfs {
namespace {

constexpr int kLanes = Tableau::kLanes;
constexpr int kPivotsBeforeBland = 24;
constexpr int kMaxPivots = 2000;  // reached only if rounding defeats Bland's rule

// Half a block of rows. Unlike an array, it stays in registers.
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
static_assert(kLanes == 8);

struct Other {
  int start;
  double factor, at;
};

int padded(int count) { return (count + kLanes - 1) / kLanes * kLanes; }

}  // namespace

Tableau::Tableau(int points, int rows_per_point, int variables)
    : rows_per_point_(rows_per_point),
      variables_(variables),
      stride_(padded(points)),
      height_(rows_per_point * stride_ + padded(variables)),
      free_(variables),
      cells_(static_cast<size_t>(height_) * (variables + 2)),
      state_(variables) {}

int Tableau::free_variable_of(int row) const {
  if (free_ == 0) return -1;
  int best = -1;
  double largest = negligible_[row];
  for (int j = 0; j < variables_; ++j) {
    if (state_[j].row < 0 && std::abs(column(j)[row]) > largest) {
      largest = std::abs(column(j)[row]);
      best = j;
    }
  }
  return best;
}

WIDE_VECTORS void Tableau::pivot(int row, int j, double value) {
  free_ -= state_[j].row < 0;
  state_[j] = {value, row};
  const int height = height_, columns = variables_ + 1;
  double* const cells = cells_.data();
  const double inverse = 1 / column(j)[row];
  // The columns other than j, with the centres last: where each starts, its entry in `row`, and its value.
  static thread_local std::vector<Other> buffer;
  buffer.resize(columns - 1);
  Other* const others = buffer.data();
  for (int k = 0, next = 0; k < columns; ++k)
    if (k != j) others[next++] = {k * height, column(k)[row], k < variables_ ? state_[k].value : 1};
  double* const entering = column(j);
  for (int i = 0; i < height; ++i) entering[i] *= inverse;
  entering[row] = 1;
  for (int block = 0; block < height; block += kLanes) {
    // The values are summed anew, so that rounding does not build up in them.
    const Four* const step = reinterpret_cast<const Four*>(entering + block);
    const Four low_step = step[0], high_step = step[1];
    Four low = low_step * value, high = high_step * value;
    for (int k = 0; k < columns - 1; ++k) {
      const auto [start, factor, at] = others[k];
      Four* const other = reinterpret_cast<Four*>(cells + start + block);
      low += (other[0] -= factor * low_step) * at;
      high += (other[1] -= factor * high_step) * at;
    }
    Four* const values = reinterpret_cast<Four*>(cells + columns * height + block);
    values[0] = low;
    values[1] = high;
  }
}

Tableau::Verdict Tableau::foresee(int point) const {
  if (free_ > 0) return Verdict::unknown;
  Verdict verdict = Verdict::holds;
  for (int k = 0; k < rows_per_point_; ++k) {
    const int added = row(point, k);
    if (std::abs(value(added)) <= 1 + kSlack) continue;
    double least = std::abs(column(variables_)[added]);
    for (int j = 0; j < variables_; ++j) least -= std::abs(column(j)[added]);
    if (least > 1 + kSlack) return Verdict::fails;
    verdict = Verdict::unknown;
  }
  return verdict;
}

bool Tableau::require(int point) {
  bool all_absorbed = true;
  for (int k = 0; k < rows_per_point_; ++k) {
    const int added = row(point, k), j = free_variable_of(added);
    required_.push_back(added);
    if (j >= 0) {
      pivot(added, j, 0);
    } else {
      all_absorbed = false;
    }
  }
  return all_absorbed || restore_feasibility();
}

bool Tableau::restore_feasibility() {
  for (int step = 0; step < kMaxPivots; ++step) {
    const bool bland = step >= kPivotsBeforeBland;  // lowest indices: slower, but can't cycle
    int violated = -1;
    double residual = 0;
    for (const int row : required_) {
      const double now = value(row);
      if (std::abs(now) <= 1 + kSlack) continue;
      if (violated < 0 || (bland ? row < violated : std::abs(now) > std::abs(residual))) {
        violated = row;
        residual = now;
      }
    }
    if (violated < 0) return true;

    const double side = residual > 0 ? 1 : -1;
    int entering = -1;
    double total_relief = 0, best_relief = 0;
    for (int j = 0; j < variables_; ++j) {
      if (state_[j].row < 0) continue;
      const double slope = side * column(j)[violated];
      const double relief = std::abs(slope) + slope * state_[j].value;
      total_relief += relief;
      if (relief <= kSlack / (2 * variables_)) continue;
      if (entering < 0 || (bland ? state_[j].row < state_[entering].row : relief > best_relief)) {
        entering = j;
        best_relief = relief;
      }
    }
    if (entering < 0 || std::abs(residual) - total_relief > 1 + kSlack) return false;
    pivot(violated, entering, side);
  }
  return false;
}

WIDE_VECTORS void Tableau::screen(double* __restrict now, double* __restrict at_best) const {
  for (int block = 0; block < stride_; block += kLanes) {
    double largest[kLanes] = {}, least[kLanes] = {};
    for (int k = 0; k < rows_per_point_; ++k) {
      const int first = row(block, k);
      const double* centre = column(variables_) + first;
      const double* value = column(variables_ + 1) + first;
      double reach[kLanes] = {};
      for (int j = 0; j < variables_; ++j) {
        const double* slope = column(j) + first;
        if (state_[j].row < 0) {
#pragma GCC unroll 1
          for (int i = 0; i < kLanes; ++i) reach[i] += std::abs(slope[i]) > negligible_[first + i] ? HUGE_VAL : 0;
        } else {
#pragma GCC unroll 1
          for (int i = 0; i < kLanes; ++i) reach[i] += std::abs(slope[i]);
        }
      }
#pragma GCC unroll 1
      for (int i = 0; i < kLanes; ++i) {
        largest[i] = std::max(largest[i], std::abs(value[i]));
        least[i] = std::max(least[i], std::abs(centre[i]) - reach[i]);
      }
    }
    std::copy_n(largest, kLanes, now + block);
    std::copy_n(least, kLanes, at_best + block);
  }
}

}  // namespace imaxfs
