// Alpha-expansion with label costs.
#pragma once

#include "graph.hpp"

namespace imaxfs {

// For each alpha in turn, makes the best move in which any nodes switch to it. Changes `labels` in place.
void expand(const Graph& graph, const LabelCosts& costs, const std::vector<int>& alphas, int32_t* labels);

}  // namespace imaxfs
