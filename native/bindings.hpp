// What the binding files share. They check shapes and indices, so the kernels need not.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>
#include <string>

namespace imaxfs {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require(bool holds, const char* otherwise) {
  if (!holds) throw py::value_error(otherwise);
}

// pybind11 before 2.12 misreads numpy 2's item size, so arrays would hold wrong values and no error would show.
// Checked at import, since numpy can be upgraded after the build.
inline void require_numpy_that_pybind11_supports() {
  constexpr int major = PYBIND11_VERSION_MAJOR, minor = PYBIND11_VERSION_MINOR;
  const auto numpy = py::module_::import("numpy").attr("__version__").cast<std::string>();
  if (major > 2 || minor >= 12 || std::stoi(numpy) < 2) return;
  throw py::import_error("imaxfs_ros was built with pybind11 " + std::to_string(major) + "." + std::to_string(minor) +
                         ", which gives wrong results with numpy " + numpy +
                         ". Either pip install 'numpy<2', or pip install 'pybind11>=2.12' and build again "
                         "(colcon build --cmake-clean-cache, or make clean).");
}

template <class T>
void require_below(const T* indices, py::ssize_t count, int64_t limit, const char* otherwise) {
  T outside = 0;
  for (py::ssize_t i = 0; i < count; ++i) outside |= (indices[i] < 0) | (indices[i] >= static_cast<T>(limit));
  require(!outside, otherwise);
}

inline py::ssize_t rows_of(const Array<double>& table, int columns) {
  require(table.ndim() == 2 && table.shape(1) == columns, "points have the wrong shape");
  return table.shape(0);
}

inline Array<int64_t> array_of(const std::vector<int64_t>& indices) {
  Array<int64_t> array(indices.size());
  std::copy(indices.begin(), indices.end(), array.mutable_data());
  return array;
}

void bind_camera(py::module_& module);
void bind_maxfs(py::module_& module);
void bind_geometry(py::module_& module);
void bind_graph(py::module_& module);
void bind_depth(py::module_& module);
void bind_planes(py::module_& module);
void bind_mapping(py::module_& module);
void bind_obstacles(py::module_& module);
void bind_bands(py::module_& module);
void bind_following(py::module_& module);
void bind_points(py::module_& module);
void bind_rigid(py::module_& module);
void bind_motion(py::module_& module);
void bind_bundle(py::module_& module);
void bind_flow_fields(py::module_& module);

}  // namespace imaxfs

namespace pybind11::detail {

// The stock caster makes an empty array and then asks numpy for a conversion, which takes longer than a small kernel.
template <class T>
struct pyobject_caster<imaxfs::Array<T>> {
  using type = imaxfs::Array<T>;

  pyobject_caster() : value(reinterpret_steal<type>(handle())) {}

  bool load(handle source, bool convert) {
    if (type::check_(source)) {
      value = reinterpret_borrow<type>(source);
    } else if (convert) {
      value = type::ensure(source);
    }
    return static_cast<bool>(value);
  }

  static handle cast(const handle& source, return_value_policy, handle) { return source.inc_ref(); }

  PYBIND11_TYPE_CASTER(type, handle_type_name<type>::name);
};

}  // namespace pybind11::detail
