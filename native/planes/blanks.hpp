// Gives blank cells to the plane that surrounds them.
#pragma once

#include <vector>

#include "regions.hpp"

namespace imaxfs {

// A blank area lies on each edge round it, or behind that edge. So it is taken to lie on a plane if it sees the
// plane's cells on opposite sides, and nothing behind the plane. `parallax` is NaN where a cell has no sure match.
void fill_blanks(const Image<const uint8_t>& blank, const float* parallax, const std::vector<Candidate>& candidates,
                 int32_t* labels);

}  // namespace imaxfs
