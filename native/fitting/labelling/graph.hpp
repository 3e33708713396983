// The neighbourhood graph, and the labelling energy on it: data, Potts smoothness and label costs.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace imaxfs {

// Costs are whole numbers of 1/4096, so sums are exact and no move can raise the energy by rounding.
constexpr double kCostUnits = 4096, kLargestCost = 1e5;

inline int32_t units(double cost) {
  return static_cast<int32_t>((cost < kLargestCost ? std::max(cost, -kLargestCost) : kLargestCost) * kCostUnits);
}

struct LabelCosts {
  std::vector<const double*> data;  // [label][node]
  std::vector<double> per_node;     // added to each data cost of the label
  std::vector<double> in_use;       // paid once by each label that some node has

  int32_t of(int label, int node) const { return units(data[label][node] + per_node[label]); }
};

class Graph {
 public:
  struct Link {
    int32_t to, weight;
  };
  struct Links {
    const Link *first, *last;
    const Link* begin() const { return first; }
    const Link* end() const { return last; }
  };

  // The weights of repeated edges add up.
  Graph(int nodes, const int64_t* from, const int64_t* to, const double* weights, int64_t edges);

  Graph scaled(double factor) const;

  int nodes() const { return static_cast<int>(degree_.size()); }
  Links links(int node) const { return {links_.data() + offsets_[node], links_.data() + offsets_[node + 1]}; }
  int64_t degree(int node) const { return degree_[node]; }  // summed weight

  double energy(const LabelCosts& costs, const int32_t* labels) const;

  // For each node, the weighted sum of its neighbours' values.
  void gather(const double* values, double* out) const;

  // The nodes that a path over allowed nodes and heavy enough edges joins to an allowed start, in ascending order.
  std::vector<int64_t> reachable(const int64_t* starts, int64_t count, const std::vector<uint8_t>& allowed,
                                 double least_weight) const;

  // The sets of members that paths over members and heavy enough edges join: those of at least `fewest`, largest
  // first, each in the members' order.
  std::vector<std::vector<int64_t>> clusters(const int64_t* members, int64_t count, double least_weight,
                                             int64_t fewest) const;

 private:
  struct Edge {
    int32_t from, to, weight;
  };

  void summarise();

  std::vector<int> offsets_;
  std::vector<Link> links_;
  std::vector<Edge> edges_;  // each once
  std::vector<int64_t> degree_;
};

}  // namespace imaxfs
