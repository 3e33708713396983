// Groups of cells that lie on one plane, from which the fitter starts.
#pragma once

#include <array>

#include "grid.hpp"
#include "plane_sums.hpp"

namespace imaxfs {

// By how much parallax a real plane may be uneven.
struct Evenness {
  std::array<std::array<float, 3>, 3> to_tolerance;  // takes a slant to a vector of that length
  float at_infinity, least, most;

  float tolerance(const Slant& slant) const {
    float squares = 0;
    for (const auto& row : to_tolerance) {
      const float part = row[0] * slant.across + row[1] * slant.down + row[2] * (slant.offset - at_infinity);
      squares += part * part;
    }
    return std::sqrt(least * least + smaller(squares, most * most));
  }
};

struct Patch {
  PlaneSums sums;
  int size = 0;
};

// How much worse one plane fits either patch than its own does, in units of what is allowed.
double strain(const Patch& a, const Patch& b, const Evenness& evenness);

// Grows patches from the surest cells and joins those that are coplanar.
// Writes each cell's group: 0, or from 1 for the largest. Returns their number.
int group_patches(const Grid& cells, const Evenness& evenness, int least_patch, int least_group, int32_t* groups);

}  // namespace imaxfs
