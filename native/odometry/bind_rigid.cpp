#include <cstring>

#include "../bindings.hpp"
#include "rigid.hpp"

namespace imaxfs {
namespace {

DepthMatches matches_of(const Array<double>& columns, const Array<int64_t>& members, double focal) {
  require(columns.ndim() == 2 && columns.shape(0) == DepthMatches::kColumns, "columns must be (9, matches)");
  require_below(members.data(), members.size(), columns.shape(1), "no such match");
  return {columns.data(), columns.shape(1), focal, members.data(), static_cast<int>(members.size())};
}

Matrix3 matrix_of(const Array<double>& rotation) {
  require(rotation.size() == 9, "a rotation is 3x3");
  Matrix3 matrix;
  std::memcpy(&matrix, rotation.data(), sizeof matrix);
  return matrix;
}

RigidMotion motion_of(const Array<double>& rotation, const Array<double>& translation) {
  require(translation.size() == 3, "a translation has three numbers");
  return {matrix_of(rotation), {translation.data()[0], translation.data()[1], translation.data()[2]}};
}

py::tuple errors(const Array<double>& columns, const Array<int64_t>& members, double focal, const Array<double>& rotation,
                 const Array<double>& translation) {
  Array<double> pixels({py::ssize_t{3}, members.size()}), squares(members.size());
  rigid_errors(matches_of(columns, members, focal), motion_of(rotation, translation), pixels.mutable_data(), squares.mutable_data());
  return py::make_tuple(pixels, squares);
}

Array<double> rows(const Array<double>& columns, const Array<int64_t>& members, double focal, const Array<double>& rotation,
                   const Array<double>& translation) {
  Array<double> out({members.size(), py::ssize_t{3}, py::ssize_t{7}});
  rigid_rows(matches_of(columns, members, focal), motion_of(rotation, translation), out.mutable_data());
  return out;
}

py::tuple refit(const Array<double>& columns, const Array<int64_t>& members, double focal, const Array<double>& rotation,
                const Array<double>& translation, const Array<double>& likely_rotation, double precision, double tail, int steps) {
  require(members.size() > 0, "a refit needs members");
  const RigidFit fit = refit_rigid(matches_of(columns, members, focal), motion_of(rotation, translation),
                                   {matrix_of(likely_rotation), precision}, tail, steps);
  return py::make_tuple(Array<double>({3, 3}, fit.motion.rotation[0].data()), Array<double>(3, fit.motion.translation.data()),
                        fit.scale, Array<double>({6, 6}, fit.normal[0].data()));
}

}  // namespace

void bind_rigid(py::module_& module) {
  module.def("rigid_errors", &errors, "The errors in pixels, (3, members), and their squared lengths in sigmas.");
  module.def("rigid_rows", &rows, "(members, 3, 7): times a change of the motion and a 1, minus the whitened errors.");
  module.def("rigid_refit", &refit, "The rotation, the translation, the scale and the normal matrix.");
}

}  // namespace imaxfs
