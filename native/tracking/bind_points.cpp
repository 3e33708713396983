#include "../bindings.hpp"
#include "nearest.hpp"
#include "turn.hpp"

namespace imaxfs {
namespace {

void require_finite(const Array<double>& table) {
  require(std::all_of(table.data(), table.data() + table.size(), [](double value) { return std::abs(value) < 1e100; }),
          "points must be finite");
}

template <int Dimensions>
py::tuple nearest_in(const Array<double>& places, const Array<double>& points) {
  const py::ssize_t count = rows_of(points, Dimensions);
  require(rows_of(places, Dimensions) > 0, "there is no place");
  require_finite(places);
  const PointGrid<Dimensions> grid(places.data(), places.shape(0));
  Array<int64_t> indices(count);
  Array<double> distances(count);
  int64_t* index = indices.mutable_data();
  double* distance = distances.mutable_data();
  for (py::ssize_t i = 0; i < count; ++i) std::tie(index[i], distance[i]) = grid.nearest(points.data() + Dimensions * i);
  return py::make_tuple(distances, indices);
}

// In the image, or in the image and in motion.
py::tuple nearest_points(const Array<double>& places, const Array<double>& points) {
  return places.ndim() == 2 && places.shape(1) == 4 ? nearest_in<4>(places, points) : nearest_in<2>(places, points);
}

Array<double> misfits(const Array<double>& before, const Array<double>& after, int rounds) {
  const py::ssize_t count = rows_of(before, 3);
  require(count >= 3 && rows_of(after, 3) == count, "three or more matches are needed");
  require_finite(before), require_finite(after);
  Array<double> distances(count);
  const auto vectors = [](const Array<double>& table) { return reinterpret_cast<const Vector<3>*>(table.data()); };
  turn_misfits(vectors(before), vectors(after), count, rounds, distances.mutable_data());
  return distances;
}

}  // namespace

void bind_points(py::module_& module) {
  module.def("nearest_points", &nearest_points, "For each point, the distance to the nearest place, and its index.");
  module.def("turn_misfits", &misfits);
}

}  // namespace imaxfs
