// The neighbourhood graph, and the labelling energy on it: data, Potts smoothness and label costs.
#pragma once

#include <cstdint>
#include <vector>

namespace imaxfs {

struct LabelCosts {
  std::vector<const double*> data;  // [label][node]
  std::vector<double> per_node;     // added to each data cost of the label
  std::vector<double> in_use;       // paid once by each label that some node has
};

class Graph {
 public:
  Graph(int nodes, const int64_t* from, const int64_t* to, const double* weights, int64_t edges);

  int nodes() const { return static_cast<int>(degree_.size()); }

  double energy(const LabelCosts& costs, const int32_t* labels) const;

  // The best move in which any nodes switch to `alpha`, applied in place. Returns how many switched.
  int expand(const LabelCosts& costs, int alpha, int32_t* labels) const;

  // For each node, the weighted sum of its neighbours' values.
  void gather(const double* values, double* out) const;

  // The nodes that a path over allowed nodes and heavy enough edges joins to an allowed start, in ascending order.
  std::vector<int64_t> reachable(const int64_t* starts, int64_t count, const bool* allowed, double least_weight) const;

 private:
  struct Link {
    int32_t to, weight;
  };
  struct Links {
    const Link *first, *last;
    const Link* begin() const { return first; }
    const Link* end() const { return last; }
  };
  class Move;

  Links links(int node) const { return {links_.data() + offsets_[node], links_.data() + offsets_[node + 1]}; }

  std::vector<int> offsets_;
  std::vector<Link> links_;
  std::vector<int64_t> degree_;  // summed weight
};

}  // namespace imaxfs
