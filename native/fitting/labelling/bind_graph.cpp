#include "../../bindings.hpp"
#include "graph.hpp"

namespace imaxfs {
namespace {

using Labels = py::array_t<int32_t, py::array::c_style>;
using Rows = std::vector<Array<double>>;

LabelCosts checked_costs(const Graph& graph, const Rows& data, std::vector<double> per_node, std::vector<double> in_use,
                         const Labels& labels) {
  require(per_node.size() == data.size() && in_use.size() == data.size(), "one cost per label is needed");
  require(labels.size() == graph.nodes(), "one label per node is needed");
  require_below(labels.data(), labels.size(), data.size(), "no such label");
  LabelCosts costs{{}, std::move(per_node), std::move(in_use)};
  for (const auto& row : data) {
    require(row.size() == graph.nodes(), "one data cost per node is needed");
    costs.data.push_back(row.data());
  }
  return costs;
}

}  // namespace

void bind_graph(py::module_& module) {
  py::class_<Graph>(module, "Graph")
      .def(py::init([](int nodes, const Array<int64_t>& from, const Array<int64_t>& to, const Array<double>& weights) {
        require(nodes >= 0 && from.size() == to.size() && from.size() == weights.size(), "edge arrays differ in length");
        require_below(from.data(), from.size(), nodes, "no such node");
        require_below(to.data(), to.size(), nodes, "no such node");
        const auto negative = [](double weight) { return !(weight >= 0); };
        require(std::none_of(weights.data(), weights.data() + weights.size(), negative), "weights must not be negative");
        return Graph(nodes, from.data(), to.data(), weights.data(), from.size());
      }))
      .def("energy",
           [](const Graph& self, const Rows& data, std::vector<double> per_node, std::vector<double> in_use,
              const Labels& labels) {
             return self.energy(checked_costs(self, data, per_node, in_use, labels), labels.data());
           })
      .def("expand",
           [](const Graph& self, const Rows& data, std::vector<double> per_node, std::vector<double> in_use,
              const Labels& labels, const std::vector<int>& alphas) {
             const LabelCosts costs = checked_costs(self, data, per_node, in_use, labels);
             require_below(alphas.data(), alphas.size(), data.size(), "no such label");
             Labels moved(labels.size(), labels.data());
             int32_t* moved_data = moved.mutable_data();
             {
               py::gil_scoped_release unlocked;
               for (const int alpha : alphas) self.expand(costs, alpha, moved_data);
             }
             return moved;
           })
      .def("gather",
           [](const Graph& self, const Array<double>& values) {
             require(values.size() == self.nodes(), "one value per node is needed");
             Array<double> out(self.nodes());
             self.gather(values.data(), out.mutable_data());
             return out;
           })
      .def("reachable", [](const Graph& self, const Array<int64_t>& starts, const Array<bool>& allowed, double least_weight) {
        require(allowed.size() == self.nodes(), "one flag per node is needed");
        require_below(starts.data(), starts.size(), self.nodes(), "no such node");
        const std::vector<int64_t> found = self.reachable(starts.data(), starts.size(), allowed.data(), least_weight);
        return Array<int64_t>(found.size(), found.data());
      });
}

}  // namespace imaxfs
