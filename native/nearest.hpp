// Nearest neighbours in four dimensions.
#pragma once

#include <cstdint>

#include "geometry.hpp"

namespace imaxfs {

// For each point, its `k` nearest others, nearest first. Equal distances are ordered by index. Needs k < count.
void nearest_neighbours(const Points& points, int k, int64_t* indices, double* distances);

}  // namespace imaxfs
