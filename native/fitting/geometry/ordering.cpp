#include "ordering.hpp"

#include <utility>

namespace imaxfs {
namespace {

using Keyed = std::pair<double, int>;

// Leaves the least `count`, in no order.
void keep_least(std::vector<Keyed>& keyed, int count) {
  const auto end = keyed.begin() + std::min<size_t>(count, keyed.size());
  std::nth_element(keyed.begin(), end, keyed.end());
  keyed.erase(end, keyed.end());
}

}  // namespace

std::vector<Vector<4>> distinct_rows(const double* table, int count, int64_t* places) {
  const auto row = [&](int i) {
    const double* cells = table + 4 * static_cast<size_t>(i);
    return Vector<4>{cells[0] + 0.0, cells[1] + 0.0, cells[2] + 0.0, cells[3] + 0.0};  // -0.0 becomes 0.0
  };
  std::vector<Keyed> order(count);
  for (int i = 0; i < count; ++i) order[i] = {table[4 * static_cast<size_t>(i)], i};
  std::sort(order.begin(), order.end(), [&](const Keyed& a, const Keyed& b) {
    return a.first != b.first ? a.first < b.first : row(a.second) < row(b.second);
  });
  std::vector<Vector<4>> rows;
  rows.reserve(count);
  for (const auto& [first, i] : order) {
    if (rows.empty() || rows.back() != row(i)) rows.push_back(row(i));
    places[i] = static_cast<int64_t>(rows.size()) - 1;
  }
  return rows;
}

std::vector<int64_t> best_of(const int64_t* candidates, const double* badness, int size, int count) {
  std::vector<Keyed> keyed(size);
  for (int i = 0; i < size; ++i) keyed[i] = {badness[i] < HUGE_VAL ? badness[i] : HUGE_VAL, i};  // NaN too
  keep_least(keyed, count);
  std::sort(keyed.begin(), keyed.end(), [](const Keyed& a, const Keyed& b) { return a.second < b.second; });
  std::vector<int64_t> chosen;
  chosen.reserve(keyed.size());
  for (const auto& [key, i] : keyed) chosen.push_back(candidates[i]);
  return chosen;
}

std::vector<int64_t> nearest_eligible(const Points& points, int origin, const bool* eligible, int count) {
  // Matches are sorted by x, so going outwards from the origin meets the near ones first, and few others enter.
  std::vector<Keyed> kept;
  kept.reserve(3 * count);
  const Vector<4> centre = points[origin];
  double limit = HUGE_VAL;
  const auto offer = [&](int i) {
    Vector<4> offset = points[i];
    for (int k = 0; k < 4; ++k) offset[k] -= centre[k];
    const double squared = dot(offset, offset);
    if (!(eligible[i] & (squared <= limit))) return;
    kept.emplace_back(squared, i);
    if (static_cast<int>(kept.size()) < 3 * count) return;
    keep_least(kept, count);
    limit = std::max_element(kept.begin(), kept.end())->first;
  };
  for (int up = origin, down = origin - 1; up < points.count || down >= 0; ++up, --down) {
    if (up < points.count) offer(up);
    if (down >= 0) offer(down);
  }
  keep_least(kept, count);
  std::sort(kept.begin(), kept.end());
  std::vector<int64_t> chosen;
  chosen.reserve(kept.size());
  for (const auto& [squared, i] : kept) chosen.push_back(i);
  return chosen;
}

}  // namespace imaxfs
