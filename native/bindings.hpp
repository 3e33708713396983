// What the binding files share. They check shapes and indices, so the kernels need not.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>

namespace imaxfs {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require(bool holds, const char* otherwise) {
  if (!holds) throw py::value_error(otherwise);
}

template <class T>
void require_below(const T* indices, py::ssize_t count, int64_t limit, const char* otherwise) {
  T outside = 0;
  for (py::ssize_t i = 0; i < count; ++i) outside |= (indices[i] < 0) | (indices[i] >= static_cast<T>(limit));
  require(!outside, otherwise);
}

void bind_maxfs(py::module_& module);
void bind_geometry(py::module_& module);
void bind_graph(py::module_& module);
void bind_stereo(py::module_& module);

}  // namespace imaxfs
