// Nearest neighbours in four dimensions.
#pragma once

#include <cstdint>

#include "geometry.hpp"

namespace imaxfs {

// For each point, its `k` nearest others, nearest first. Equal distances are ordered by index. Needs k < count.
void nearest_neighbours(const Points& points, int k, int64_t* indices, double* distances);

// For each match, the noise left when one affine flow is fitted to it and its `k` neighbours, as a sigma.
void local_roughness(const Points& matches, int k, const int64_t* neighbours, double* out);

}  // namespace imaxfs
