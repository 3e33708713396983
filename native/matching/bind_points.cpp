// The kernels that work on points, where bind_matching.cpp has those for cells.
#include "bind_pair.hpp"
#include "nearest.hpp"
#include "turn.hpp"
#include "windows.hpp"

namespace imaxfs {
namespace {

py::ssize_t rows_of(const Array<double>& table, int columns) {
  require(table.ndim() == 2 && table.shape(1) == columns, "points have the wrong shape");
  return table.shape(0);
}

void require_finite(const Array<double>& table) {
  require(std::all_of(table.data(), table.data() + table.size(), [](double value) { return std::abs(value) < 1e100; }),
          "points must be finite");
}

Array<double> found_windows(const Array<float>& first, const Array<float>& second, const Array<double>& points,
                            const Array<double>& guesses, int side, bool shading, float settled) {
  const py::ssize_t count = rows_of(points, 2);
  require(rows_of(guesses, 2) == count, "each point needs a guess");
  require(side == 8 || side == 12 || side == 16, "a window has 8, 12 or 16 pixels a side");
  const WindowSearch search{whole_image(first), whole_image(second), side, shading, settled};
  Array<double> table({count, py::ssize_t{7}});
  const double *from = points.data(), *to = guesses.data();
  double* out = table.mutable_data();
  {
    py::gil_scoped_release unlocked;
    for (py::ssize_t i = 0; i < 2 * count; i += 2) {
      const auto [x, y, mismatch, contrast, xx, xy, yy] = find_window(search, from[i], from[i + 1], to[i], to[i + 1]);
      for (const float value : {x, y, mismatch, contrast, xx, xy, yy}) *out++ = value;
    }
  }
  return table;
}

py::tuple nearest_points(const Array<double>& places, const Array<double>& points) {
  const py::ssize_t count = rows_of(points, 2);
  require(rows_of(places, 2) > 0, "there is no place");
  require_finite(places);
  const PointGrid grid(places.data(), places.shape(0));
  Array<int64_t> indices(count);
  Array<double> distances(count);
  int64_t* index = indices.mutable_data();
  double* distance = distances.mutable_data();
  for (py::ssize_t i = 0; i < count; ++i) std::tie(index[i], distance[i]) = grid.nearest(points.data() + 2 * i);
  return py::make_tuple(distances, indices);
}

Array<double> misfits(const Array<double>& before, const Array<double>& after, const Array<double>& guess, int rounds) {
  const py::ssize_t count = rows_of(before, 3);
  require(count >= 3 && rows_of(after, 3) == count && guess.size() == count, "three or more matches are needed");
  require_finite(guess);
  Array<double> distances(count);
  std::copy_n(guess.data(), count, distances.mutable_data());
  const auto vectors = [](const Array<double>& table) { return reinterpret_cast<const Vector<3>*>(table.data()); };
  turn_misfits(vectors(before), vectors(after), count, rounds, distances.mutable_data());
  return distances;
}

}  // namespace

void bind_points(py::module_& module) {
  module.def("find_windows", &found_windows, "A row for each point, with the fields of FoundWindow.");
  module.def("nearest_points", &nearest_points, "For each point, the distance to the nearest place, and its index.");
  module.def("turn_misfits", &misfits);
}

}  // namespace imaxfs
