#include "../../bindings.hpp"
#include "costs.hpp"
#include "nearest.hpp"
#include "refit.hpp"

namespace imaxfs {
namespace {

Points points_of(const Array<double>& columns) {
  require(columns.ndim() == 2 && columns.shape(0) == 4, "columns must be (4, matches)");
  const int count = columns.shape(1);
  const double* first = columns.data();
  return {{first, first + count, first + 2 * count, first + 3 * count}, count};
}

// One model on one set of matches.
struct Geometry {
  Kind kind;
  NoiseModel noise;
  Array<double> columns;
  Points points;
};

}  // namespace

void bind_geometry(py::module_& module) {
  py::enum_<Kind>(module, "Kind")
      .value("homography", Kind::homography)
      .value("affine_fundamental", Kind::affine_fundamental)
      .value("fundamental", Kind::fundamental)
      .value("stereo_plane", Kind::stereo_plane)
      .value("line", Kind::line);

  py::class_<Estimate>(module, "Estimate")
      .def_property_readonly("matrix", [](const Estimate& e) { return Array<double>({3, 3}, e.matrix[0].data()); })
      .def_readonly("scale", &Estimate::scale)
      .def_readonly("spreads", &Estimate::spreads);

  py::class_<Geometry>(module, "Geometry")
      .def(py::init([](Kind kind, const Array<double>& columns, int dimensions, int parameters, double tail,
                       double least_scale) {
        return Geometry{kind, {dimensions, parameters, tail, least_scale}, columns, points_of(columns)};
      }))
      .def("refit",
           [](const Geometry& self, const Array<int64_t>& members, const Estimate* start, int rounds,
              double largest_scale) {
             require(members.size() > 0 && rounds >= 0, "a refit needs members");
             require_below(members.data(), members.size(), self.points.count, "no such match");
             return refit(self.kind, self.noise, self.points, members.data(), members.size(),
                          start ? &start->matrix : nullptr, rounds, largest_scale);
           })
      .def("squared_residuals",
           [](const Geometry& self, const Estimate& estimate) {
             Array<double> out(self.points.count);
             squared_residuals(self.kind, estimate.matrix, self.points, out.mutable_data());
             return out;
           })
      .def("costs", [](const Geometry& self, const Estimate& estimate, const Array<double>& squared, double offset,
                       Vector<2> residual, Vector<2> parallax, Vector<3> position) {
        require(squared.size() == self.points.count, "one residual per match is needed");
        const CostShape shape{
            offset, {residual[0], residual[1]}, {parallax[0], parallax[1]}, position[0], {position[1], position[2]}};
        Array<double> out(self.points.count);
        data_costs(estimate, shape, self.points, squared.data(), out.mutable_data());
        return out;
      });

  module.def("local_roughness", [](const Array<double>& columns, const Array<int64_t>& neighbours) {
    const Points points = points_of(columns);
    require(neighbours.ndim() == 2 && neighbours.shape(0) == points.count, "neighbours must be (matches, k)");
    require_below(neighbours.data(), neighbours.size(), points.count, "no such match");
    Array<double> out(points.count);
    local_roughness(points, neighbours.shape(1), neighbours.data(), out.mutable_data());
    return out;
  });

  module.def("nearest_neighbours", [](const Array<double>& columns, int k) {
    const Points points = points_of(columns);
    require(0 < k && k < points.count && points.count < 1 << 24, "k must be from 1 to the number of other points");
    Array<int64_t> indices({points.count, k});
    Array<double> distances({points.count, k});
    int64_t* index_data = indices.mutable_data();
    double* distance_data = distances.mutable_data();
    {
      py::gil_scoped_release unlocked;
      nearest_neighbours(points, k, index_data, distance_data);
    }
    return py::make_tuple(indices, distances);
  });
}

}  // namespace imaxfs
