#include <cstring>

#include "../bindings.hpp"
#include "bundle.hpp"

namespace imaxfs {
namespace {

template <class Row>
std::vector<Row> rows_as(const Array<double>& table, py::ssize_t count) {
  require(rows_of(table, sizeof(Row) / sizeof(double)) == count, "a bundle's tables have a row for each frame");
  std::vector<Row> rows(count);
  std::memcpy(rows.data(), table.data(), table.nbytes());
  return rows;
}

py::tuple adjusted(const Array<double>& sightings, const Array<double>& given, const Array<double>& flows, Vector<2> pose_sigmas,
                   double least_variance, const Array<double>& poses, Vector<2> lens, int steps) {
  require(sightings.ndim() == 3 && sightings.shape(1) > 1 && sightings.shape(2) == 3, "sightings are (tracks, frames, 3)");
  require(steps > 0, "an adjustment needs a step");
  const py::ssize_t tracks = sightings.shape(0), frames = sightings.shape(1);
  const BundleProblem problem{reinterpret_cast<const Sighting*>(sightings.data()), static_cast<int>(tracks),
                              rows_as<CameraPose>(given, frames), rows_as<Vector<2>>(flows, frames), pose_sigmas, least_variance};
  const BundleEstimate start{rows_as<CameraPose>(poses, frames), lens};
  BundleSolution found;
  {
    py::gil_scoped_release released;
    found = adjust_bundle(problem, start, steps);
  }
  return py::make_tuple(Array<double>({frames, poses.shape(1)}, found.poses[0].rotation[0].data()), Array<double>(2, found.lens.data()),
                        Array<double>(tracks, found.inverse_depths.data()), Array<double>(tracks, found.variances.data()),
                        found.scale_sigma, Array<double>(2, found.sigma_factors.data()));
}

}  // namespace

void bind_bundle(py::module_& module) {
  module.def("adjusted_bundle", &adjusted, "The fields of a BundleSolution. A pose is a row of its rotation and its position.");
}

}  // namespace imaxfs
