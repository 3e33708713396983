// Python bindings of the kernels.
#include <pybind11/pybind11.h>

PYBIND11_MODULE(_native, module) { module.doc() = "Inner loops of imaxfs_ros"; }
