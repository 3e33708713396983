// The Python module of the kernels.
#include "bindings.hpp"

PYBIND11_MODULE(_native, module) {
  imaxfs::require_numpy_that_pybind11_supports();
  module.doc() = "Inner loops of imaxfs_ros";
  imaxfs::bind_camera(module);
  imaxfs::bind_maxfs(module);
  imaxfs::bind_geometry(module);
  imaxfs::bind_graph(module);
  imaxfs::bind_depth(module);
  imaxfs::bind_planes(module);
  imaxfs::bind_mapping(module);
  imaxfs::bind_obstacles(module);
  imaxfs::bind_bands(module);
  imaxfs::bind_following(module);
  imaxfs::bind_points(module);
  imaxfs::bind_rigid(module);
  imaxfs::bind_motion(module);
  imaxfs::bind_bundle(module);
  imaxfs::bind_flow_fields(module);
}
