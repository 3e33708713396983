// Matches under a camera motion. vision/planes/epipolar.py states the conventions.
#include <cmath>

#include "../bindings.hpp"
#include "../fitting/geometry/small_algebra.hpp"

namespace imaxfs {
namespace {

using Vector3 = Vector<3>;

constexpr int kRows = 13;  // error, its five slopes; nearness, its five slopes; lever

void measure(const Vector3& earlier, const Vector3& newer, const double* rotation, const Vector3& travel,
             const Vector3* sideways, double focal, double* out, py::ssize_t stride) {
  Vector3 turned;
  for (int i = 0; i < 3; ++i) turned[i] = dot(Vector3{rotation[3 * i], rotation[3 * i + 1], rotation[3 * i + 2]}, newer);
  const Vector3 line = cross(travel, turned);
  const double length = std::sqrt(line[0] * line[0] + line[1] * line[1]), across = dot(line, earlier) / (length + 1e-12);
  const Vector3 foot{earlier[0] - line[0] * across / (length + 1e-12), earlier[1] - line[1] * across / (length + 1e-12), earlier[2]};
  const Vector3 by_turn = cross(turned, cross(foot, travel)), by_travel = cross(turned, foot);

  const double x = earlier[0] * travel[2] - travel[0], y = earlier[1] * travel[2] - travel[1], squares = x * x + y * y + 1e-12;
  const Vector3 covector{x / squares, y / squares, -(x * earlier[0] + y * earlier[1]) / squares};
  const double nearness = dot(covector, turned), scale = focal / (length + 1e-6);
  const Vector3 nearer = cross(turned, covector);
  const double values[kRows] = {focal * across,
                                scale * by_turn[0],
                                scale * by_turn[1],
                                scale * by_turn[2],
                                scale * dot(sideways[0], by_travel),
                                scale * dot(sideways[1], by_travel),
                                nearness,
                                nearer[0],
                                nearer[1],
                                nearer[2],
                                nearness * dot(sideways[0], covector),
                                nearness * dot(sideways[1], covector),
                                focal * std::sqrt(squares) / std::max(turned[2] + travel[2] * nearness, 0.1)};
  for (int row = 0; row < kRows; ++row) out[row * stride] = values[row];
}

Vector3 unit(const Vector3& v) {
  const double length = std::sqrt(dot(v, v));
  return {v[0] / length, v[1] / length, v[2] / length};
}

py::tuple measured(const Array<double>& earlier, const Array<double>& newer, const Array<double>& rotations,
                   const Array<double>& travels, double focal) {
  require(earlier.ndim() == 2 && earlier.shape(0) == 3 && newer.size() == earlier.size(), "rays are (3, matches)");
  require(travels.ndim() == 2 && travels.shape(1) == 3 && rotations.size() == 3 * travels.size(),
          "each motion has a rotation and a travel");
  const py::ssize_t count = earlier.shape(1), motions = travels.shape(0);
  Array<double> table({motions, py::ssize_t{kRows}, count}), sideways({motions, py::ssize_t{2}, py::ssize_t{3}});
  const auto ray = [&](const Array<double>& rays, py::ssize_t i) {
    return Vector3{rays.data()[i], rays.data()[count + i], rays.data()[2 * count + i]};
  };
  for (py::ssize_t m = 0; m < motions; ++m) {
    const Vector3 travel{travels.data()[3 * m], travels.data()[3 * m + 1], travels.data()[3 * m + 2]};
    const Vector3 first = unit(cross(travel, std::abs(travel[1]) < 0.8 ? Vector3{0, 1, 0} : Vector3{1, 0, 0}));
    const Vector3 axes[2] = {first, cross(travel, first)};
    for (int k = 0; k < 2; ++k) std::copy(axes[k].begin(), axes[k].end(), sideways.mutable_data() + 6 * m + 3 * k);
    double* out = table.mutable_data() + m * kRows * count;
    for (py::ssize_t i = 0; i < count; ++i)
      measure(ray(earlier, i), ray(newer, i), rotations.data() + 9 * m, travel, axes, focal, out + i, count);
  }
  return py::make_tuple(table, sideways);
}

}  // namespace

void bind_motion(py::module_& module) { module.def("epipolar_table", &measured); }

}  // namespace imaxfs
