#include "../../bindings.hpp"
#include "expansion.hpp"

namespace imaxfs {
namespace {

using Labels = Array<int32_t>;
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
      .def("scaled",
           [](const Graph& self, double factor) {
             require(factor >= 0, "weights must not be negative");
             return self.scaled(factor);
           })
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
             Labels moved(labels.size());
             int32_t* moved_data = moved.mutable_data();
             std::copy_n(labels.data(), labels.size(), moved_data);
             {
               py::gil_scoped_release unlocked;
               expand(self, costs, alphas, moved_data);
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
      .def("clusters",
           [](const Graph& self, const Array<int64_t>& members, double least_weight, int64_t fewest) {
             require_below(members.data(), members.size(), self.nodes(), "no such node");
             py::list arrays;
             for (const auto& cluster : self.clusters(members.data(), members.size(), least_weight, fewest))
               arrays.append(array_of(cluster));
             return arrays;
           })
      // Over the nodes of the pool whose value is below the limit.
      .def("reachable", [](const Graph& self, const Array<int64_t>& starts, const Array<bool>& pool,
                           const Array<double>& values, double limit, double least_weight) {
        require(pool.size() == self.nodes() && values.size() == self.nodes(), "one flag and value per node is needed");
        require_below(starts.data(), starts.size(), self.nodes(), "no such node");
        std::vector<uint8_t> allowed(self.nodes());
        std::transform(pool.data(), pool.data() + pool.size(), values.data(), allowed.begin(),
                       [limit](bool pooled, double value) { return pooled & (value < limit); });
        return array_of(self.reachable(starts.data(), starts.size(), allowed, least_weight));
      });

  // How many nodes have each label, and how many gained or lost it since `before`.
  module.def("tally", [](const Labels& labels, const Labels& before, int size) {
    require(labels.size() == before.size() && size > 0, "labellings differ in length");
    const int32_t *now = labels.data(), *then = before.data();
    const py::ssize_t nodes = labels.size();
    require_below(now, nodes, size, "no such label");
    require_below(then, nodes, size, "no such label");
    std::vector<int> counts(size), changes(size);
    for (py::ssize_t node = 0; node < nodes; ++node) {
      ++counts[now[node]];
      if (now[node] == then[node]) continue;
      ++changes[now[node]];
      ++changes[then[node]];
    }
    return std::make_pair(counts, changes);
  });

  // For each node, its entry in the row of its label.
  module.def("by_label", [](const Rows& rows, const Labels& labels) {
    const py::ssize_t nodes = labels.size();
    require_below(labels.data(), nodes, rows.size(), "no such label");
    std::vector<const double*> data;
    for (const auto& row : rows) {
      require(row.size() == nodes, "one entry per node is needed");
      data.push_back(row.data());
    }
    Array<double> out(nodes);
    double* cells = out.mutable_data();
    const int32_t* label = labels.data();
    for (py::ssize_t node = 0; node < nodes; ++node) cells[node] = data[label[node]][node];
    return out;
  });
}

}  // namespace imaxfs
