// Semi-global smoothing of a cost for each cell and level (Hirschmueller, 2008), along rows and columns.
#pragma once

#include <algorithm>
#include <vector>

#include "pair.hpp"

namespace imaxfs {

constexpr int kLevelBlock = 16;  // the number of levels is a multiple of this

inline int place_of_least(const int16_t* values, int count) {
  int32_t least = INT32_MAX;
#pragma GCC unroll 1  // or a constant count would be unrolled in the place of being vectorised
  for (int i = 0; i < count; ++i) least = std::min(least, values[i] * 65536 + i);
  return least & 0xffff;
}

// The cheapest way to each level along one path, between two guards that no path takes.
template <bool kOrdered>
class Path {
 public:
  explicit Path(int levels) : levels_(levels), costs_(2 * (levels + 2), kGuard) { restart(); }

  void restart() {
    std::fill_n(&costs_[now_ + 1], levels_, 0);
    least_ = 0;
  }

  template <bool kFirst>
  void advance(const uint8_t* __restrict own, int16_t step, int16_t jump, int16_t* __restrict sums) {
    const int16_t* __restrict before = &costs_[now_ + 1];
    now_ = levels_ + 2 - now_;
    int16_t* __restrict after = &costs_[now_ + 1];
    const int16_t base = least_, anywhere = base + jump;
    int16_t least = kGuard;
    const int levels = levels_ / kLevelBlock * kLevelBlock;
    for (int i = 0; i < levels; ++i) {
      const int16_t below = before[i - 1], above = before[i + 1], same = before[i];
      const int16_t beside = (below < above ? below : above) + step, direct = same < anywhere ? same : anywhere;
      const int16_t cost = own[i] + (kOrdered && beside < direct ? beside : direct) - base;
      after[i] = cost;
      sums[i] = kFirst ? cost : sums[i] + cost;
      least = cost < least ? cost : least;
    }
    least_ = least;
  }

 private:
  static constexpr int16_t kGuard = 8000;
  int levels_, now_ = 0;
  int16_t least_ = 0;
  std::vector<int16_t> costs_;
};

// The same for one block of levels that have no order. It fits a register.
class ShortPath {
 public:
  explicit ShortPath(int) {}

  void restart() { std::fill_n(costs_, kLevelBlock, 0); }

  template <bool kFirst>
  void advance(const uint8_t* __restrict own, int16_t, int16_t jump, int16_t* __restrict sums) {
    int16_t after[kLevelBlock];
    uint16_t least = UINT16_MAX;
#pragma GCC unroll 1
    for (int i = 0; i < kLevelBlock; ++i) {
      after[i] = own[i] + (costs_[i] < jump ? costs_[i] : jump);
      sums[i] = kFirst ? after[i] : sums[i] + after[i];
      least = std::min<uint16_t>(after[i], least);
    }
#pragma GCC unroll 1
    for (int i = 0; i < kLevelBlock; ++i) costs_[i] = after[i] - least;
  }

 private:
  int16_t costs_[kLevelBlock] = {};  // above the least
};

// A change of level costs `jump`, or less across an edge in `brightness`. To the next of ordered levels, it costs `step`.
template <class AnyPath>
inline void sum_scanlines(const uint8_t* costs, int levels, const Image<const uint8_t>& brightness, int step, int jump,
                          int16_t* sums) {
  constexpr int kEdge = 8;  // grey levels that halve the part of a jump's cost that can fall
  int16_t jumps[256];
  for (int change = 0; change < 256; ++change) jumps[change] = jump / 4 + (jump - jump / 4) * kEdge / (kEdge + change);
  const int columns = brightness.width, rows = brightness.height;
  AnyPath along(levels);
  std::vector<AnyPath> upright(columns, along);
  for (const int sign : {1, -1}) {
    for (auto& path : upright) path.restart();
    for (int i = 0; i < rows; ++i) {
      const int row = sign > 0 ? i : rows - 1 - i;
      const uint8_t *grey = brightness.row(row), *earlier = brightness.row(i ? row - sign : row);
      along.restart();
      for (int j = 0; j < columns; ++j) {
        const int column = sign > 0 ? j : columns - 1 - j;
        const size_t at = (static_cast<size_t>(row) * columns + column) * levels;
        const int16_t sideways = jumps[std::abs(grey[column] - grey[j ? column - sign : column])];
        if (sign > 0) {
          along.template advance<true>(costs + at, step, sideways, sums + at);
        } else {
          along.template advance<false>(costs + at, step, sideways, sums + at);
        }
        upright[column].template advance<false>(costs + at, step, jumps[std::abs(grey[column] - earlier[column])], sums + at);
      }
    }
  }
}

}  // namespace imaxfs
