// Sorting and choosing matches, with ties broken the same way everywhere.
#pragma once

#include <cstdint>
#include <vector>

#include "geometry.hpp"

namespace imaxfs {

// The distinct rows of table[row][4] in ascending order. Sets each row's place among them.
std::vector<Vector<4>> distinct_rows(const double* table, int count, int64_t* places);

// The `count` candidates of least badness, ties going to the first, in their given order.
std::vector<int64_t> best_of(const int64_t* candidates, const double* badness, int size, int count);

// The `count` eligible points nearest to `origin`, nearest first.
std::vector<int64_t> nearest_eligible(const Points& points, int origin, const bool* eligible, int count);

}  // namespace imaxfs
