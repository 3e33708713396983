#include "../../bindings.hpp"
#include "constraints.hpp"
#include "costs.hpp"
#include "nearest.hpp"
#include "ordering.hpp"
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

double mean_over(const int64_t* members, int count, const double* values) {
  double sum = 0;
  for (int i = 0; i < count; ++i) sum += values[members[i]];
  return sum / count;
}

void bind_ordering(py::module_& module) {
  module.def("distinct_columns", [](const Array<double>& table) {
    require(table.ndim() == 2 && table.shape(1) == 4, "table must be (matches, 4)");
    const auto is_nan = [](double cell) { return std::isnan(cell); };
    require(std::none_of(table.data(), table.data() + table.size(), is_nan), "table must not hold NaN");
    Array<int64_t> places(table.shape(0));
    const std::vector<Vector<4>> rows = distinct_rows(table.data(), table.shape(0), places.mutable_data());
    Array<double> columns({size_t{4}, rows.size()});
    double* cell = columns.mutable_data();
    for (int k = 0; k < 4; ++k)
      for (const Vector<4>& row : rows) *cell++ = row[k];
    return py::make_tuple(columns, places);
  });

  module.def("best_of", [](const Array<int64_t>& candidates, const Array<double>& badness, int count) {
    require(candidates.size() == badness.size() && count >= 0, "one badness per candidate is needed");
    return array_of(best_of(candidates.data(), badness.data(), candidates.size(), count));
  });

  module.def("nearest_eligible", [](const Array<double>& columns, int origin, const Array<bool>& eligible, int count) {
    const Points points = points_of(columns);
    require(eligible.size() == points.count && count > 0, "one flag per match is needed");
    require_below(&origin, 1, points.count, "no such match");
    return array_of(nearest_eligible(points, origin, eligible.data(), count));
  });
}

}  // namespace

void bind_geometry(py::module_& module) {
  py::enum_<Kind>(module, "Kind")
      .value("homography", Kind::homography)
      .value("affine_fundamental", Kind::affine_fundamental)
      .value("fundamental", Kind::fundamental)
      .value("stereo_plane", Kind::stereo_plane)
      .value("line", Kind::line);

  bind_ordering(module);

  module.def("constraints", [](Kind kind, const Array<double>& columns, const Array<double>& guess) {
    const Points points = points_of(columns);
    require(guess.size() == 9, "guess must be 3x3");
    Matrix3 matrix;
    for (int k = 0; k < 9; ++k) matrix[k / 3][k % 3] = guess.data()[k];
    const RowShape shape = row_shape(kind);
    Array<double> rows({points.count, shape.per_point, shape.unknowns}), gauge(shape.unknowns);
    constraints(kind, points, matrix, rows.mutable_data(), gauge.mutable_data());
    return py::make_tuple(rows, gauge);
  });

  py::class_<Estimate>(module, "Estimate")
      .def_property_readonly("matrix", [](const Estimate& e) { return Array<double>({3, 3}, e.matrix[0].data()); })
      .def_readonly("scale", &Estimate::scale)
      .def_readonly("spreads", &Estimate::spreads)
      .def("with_scale", [](Estimate copy, double scale) {
        copy.scale = scale;
        return copy;
      });

  py::class_<Geometry>(module, "Geometry")
      .def(py::init([](Kind kind, const Array<double>& columns, int dimensions, int parameters, double tail,
                       double least_scale) {
        return Geometry{kind, {dimensions, parameters, tail, least_scale}, columns, points_of(columns)};
      }))
      .def("refit",
           [](const Geometry& self, const Array<int64_t>& members, const Estimate* start, int rounds,
              const std::optional<Array<double>>& log_largest_scales) {
             require(members.size() > 0 && rounds >= 0, "a refit needs members");
             require_below(members.data(), members.size(), self.points.count, "no such match");
             double largest_scale = HUGE_VAL;
             if (log_largest_scales) {
               require(log_largest_scales->size() == self.points.count, "one limit per match is needed");
               largest_scale = std::exp(mean_over(members.data(), members.size(), log_largest_scales->data()));
             }
             return refit(self.kind, self.noise, self.points, members.data(), members.size(),
                          start ? &start->matrix : nullptr, rounds, largest_scale);
           })
      .def("squared_residuals",
           [](const Geometry& self, const Estimate& estimate) {
             Array<double> out(self.points.count);
             squared_residuals(self.kind, estimate.matrix, self.points, out.mutable_data());
             return out;
           })
      .def("squared_residuals_of",
           [](const Geometry& self, const Estimate& estimate, const Array<int64_t>& members) {
             require_below(members.data(), members.size(), self.points.count, "no such match");
             Array<double> out(members.size());
             const ChosenPoints chosen(self.points, members.data(), members.size());
             squared_residuals(self.kind, estimate.matrix, chosen, out.mutable_data());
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
