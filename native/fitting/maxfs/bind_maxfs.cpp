#include "../../bindings.hpp"
#include "maxfs.hpp"

namespace imaxfs {

void bind_maxfs(py::module_& module) {
  module.def("solve_maxfs", [](const Array<double>& rows, double bound, const Array<double>& gauge,
                               const std::optional<Array<double>>& start, int must_exceed, int64_t node_budget) {
    require(rows.ndim() == 3 && rows.shape(1) > 0 && rows.shape(2) > 0, "rows must be (points, rows, parameters)");
    const int points = rows.shape(0), per_point = rows.shape(1), parameters = rows.shape(2);
    require(gauge.size() == parameters && (!start || start->size() == parameters), "one entry per parameter is needed");
    const MaxFsProblem problem{rows.data(), points,      per_point,  parameters, bound, gauge.data(),
                               start ? start->data() : nullptr, must_exceed, node_budget};
    MaxFsSolution solution;
    {
      py::gil_scoped_release unlocked;
      solution = solve_maxfs(problem);
    }
    Array<bool> inliers(points);
    std::copy(solution.inliers.begin(), solution.inliers.end(), inliers.mutable_data());
    return py::make_tuple(Array<double>(parameters, solution.theta.data()), inliers, solution.optimal, solution.nodes);
  });
}

}  // namespace imaxfs
