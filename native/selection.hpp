// Order statistics of a few hundred values.
#pragma once

#include <algorithm>

namespace imaxfs {

// Moves the items for which `goes_first` holds to the front, and counts them. It has no branch to mispredict.
template <class T, class Test>
int move_to_front(T* items, int count, Test goes_first) {
  int front = 0;
  for (int i = 0; i < count; ++i) {
    const T item = items[i];
    items[i] = items[front], items[front] = item;
    front += goes_first(item);
  }
  return front;
}

inline double middle_of(double a, double b, double c) { return std::max(std::min(a, b), std::min(std::max(a, b), c)); }

// The value that has `rank` others before it, in a third of std::nth_element's time. It shuffles `values`.
inline double select(double* values, int count, int rank) {
  for (int round = 0; round < 32; ++round) {  // more would mean unlucky pivots, or NaN
    const double pivot = middle_of(values[0], values[count / 2], values[count - 1]);
    int passed = move_to_front(values, count, [=](double value) { return value < pivot; });
    if (rank < passed) {
      count = passed;
      continue;
    }
    if (passed == 0) passed = move_to_front(values, count, [=](double value) { return value == pivot; });
    if (rank < passed) return pivot;
    values += passed, count -= passed, rank -= passed;
  }
  std::nth_element(values, values + rank, values + count);
  return values[rank];
}

}  // namespace imaxfs
