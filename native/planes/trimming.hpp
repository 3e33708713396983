// Cuts regions back to what their matches vouch for.
#pragma once

#include <vector>

#include "regions.hpp"

namespace imaxfs {

// Clears each label that is not part of a square of `side` x `side` equal ones.
void keep_squares(const Image<int32_t>& labels, int side);

// Clears each label more than `rim` cells outside the convex hull of the cells that have it in `sure`.
void keep_near_hulls(const Image<int32_t>& labels, const int32_t* sure, int count, int rim);

}  // namespace imaxfs
