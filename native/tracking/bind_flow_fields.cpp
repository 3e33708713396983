#include <pybind11/complex.h>

#include "../bindings.hpp"
#include "flow_fields.hpp"

namespace imaxfs {
namespace {

using tracking::Complex;

tracking::Neighbours neighbours_of(const Array<int64_t>& table, py::ssize_t points) {
  require(table.ndim() == 2 && table.shape(0) == points, "neighbours must be (points, k)");
  require_below(table.data(), table.size(), INT64_MAX, "no such point");
  return {table.data(), static_cast<int>(points), static_cast<int>(table.shape(1))};
}

template <class... Arrays>
void require_columns(py::ssize_t count, const Arrays&... arrays) {
  require(count > 0 && ((arrays.size() == count) && ...), "one value per point is needed, and at least one point");
}

}  // namespace

void bind_flow_fields(py::module_& module) {
  module.def("weighted_quantile", [](const Array<double>& values, const Array<double>& weights, double share) {
    require_columns(values.size(), weights);
    return tracking::weighted_quantile(values.data(), weights.data(), values.size(), share);
  });

  module.def("robust_turn", [](const Array<Complex>& places, const Array<Complex>& shifts, const Array<double>& weights,
                               const Array<double>& sigmas) {
    require_columns(places.size(), shifts, weights, sigmas);
    return tracking::robust_turn(places.data(), shifts.data(), weights.data(), sigmas.data(), places.size());
  });

  module.def("flow_roughness", [](const Array<Complex>& values, const Array<int64_t>& table) {
    Array<double> out(values.size());
    tracking::roughness(values.data(), neighbours_of(table, values.size()), out.mutable_data());
    return out;
  });

  module.def("raised_contrasts", [](const Array<double>& contrasts, const Array<Complex>& values, const Array<double>& noise,
                                    const Array<double>& play, double slope, const Array<double>& distances, const Array<int64_t>& table) {
    const tracking::Neighbours neighbours = neighbours_of(table, values.size());
    require_columns(values.size(), noise, play);
    require(distances.size() == table.size() && contrasts.size() == table.size(), "one value per neighbour is needed");
    Array<double> out({neighbours.count, neighbours.each});
    std::copy_n(contrasts.data(), contrasts.size(), out.mutable_data());
    tracking::raise_contrasts(values.data(), noise.data(), play.data(), slope, distances.data(), neighbours, out.mutable_data());
    return out;
  });
}

}  // namespace imaxfs
