// Follows the ground outwards from the robot, ring by ring in each direction.
#include <algorithm>
#include <cmath>

#include "../bindings.hpp"

namespace imaxfs {
namespace {

// All tables are (rings, sectors). A bin that is not flat has an infinite height.
Array<double> follow_ground(const Array<double>& heights, const Array<double>& steps, const Array<double>& climbs, double side_step) {
  require(heights.ndim() == 2 && steps.size() == heights.size() && climbs.size() == heights.size(), "one step and climb per bin is needed");
  const int rings = heights.shape(0), sectors = heights.shape(1);
  Array<double> levels({rings, sectors});
  std::vector<double> level(sectors);
  std::vector<uint8_t> onward(sectors);
  for (int ring = 0; ring < rings; ++ring) {
    const double *height = heights.data() + ring * sectors, *step = steps.data() + ring * sectors, *climb = climbs.data() + ring * sectors;
    for (int s = 0; s < sectors; ++s) {
      onward[s] = std::abs(height[s] - level[s]) < step[s];
      if (onward[s]) level[s] += std::min(std::max(height[s] - level[s], -climb[s]), climb[s]);
    }
    // Behind an obstacle, the ground is reached from the side.
    for (int s = 0; s < sectors; ++s) {
      const auto leads_here = [&](int side) { return onward[side] && std::abs(height[s] - level[side]) < side_step; };
      if (!onward[s] && (leads_here(s ? s - 1 : sectors - 1) || leads_here(s + 1 < sectors ? s + 1 : 0))) level[s] = height[s];
    }
    std::copy(level.begin(), level.end(), levels.mutable_data() + ring * sectors);
  }
  return levels;
}

}  // namespace

void bind_obstacles(py::module_& module) {
  module.def("follow_ground", &follow_ground, "The ground's height in each bin; where it is hidden or ends, the last one.");
}

}  // namespace imaxfs
