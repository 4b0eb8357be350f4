#include "trees/scoring/tree_walk.h"

#include <algorithm>

namespace presage {
namespace {

constexpr size_t kWalks = 8;

// Several walks advance in step without branches, which hides the wait for each node.
void walk_together(const CodedTrees& coded, const uint32_t* const* rows, uint32_t* at) {
  const CodedTrees::Node* nodes = coded.nodes.data();
  for (uint32_t splits_met = 1; splits_met != 0;) {
    splits_met = 0;
#pragma GCC unroll 8
    for (size_t walk = 0; walk < kWalks; walk++) {
      const CodedTrees::Node& node = nodes[at[walk]];
      splits_met |= node.left_below;
      at[walk] = node.left + !coded.goes_left(node, rows[walk][node.slot]);
    }
  }
}

}  // namespace

void walk_trees(const Ensemble& ensemble, const CodedTrees& coded, const uint32_t* codes, size_t count,
                double* scores) {
  // All rows pass through one tree before the next, while its upper nodes are in the cache.
  for (size_t tree = 0, row = 0; tree < ensemble.roots.size();) {
    const uint32_t* rows[kWalks] = {};
    uint32_t at[kWalks] = {};
    double* sums[kWalks];
    size_t walks = 0;
    for (; walks < kWalks && tree < ensemble.roots.size(); walks++) {
      rows[walks] = codes + row * coded.slots();
      at[walks] = ensemble.roots[tree];
      sums[walks] = scores + row * ensemble.outputs() + ensemble.tree_outputs[tree];
      if (++row == count) row = 0, tree++;
    }
    std::fill(rows + walks, rows + kWalks, rows[0]);
    std::fill(at + walks, at + kWalks, at[0]);
    walk_together(coded, rows, at);
    for (size_t walk = 0; walk < walks; walk++) {
      const double* values = &ensemble.leaf_values[coded.nodes[at[walk]].place];
      for (size_t place = 0; place < ensemble.leaf_width; place++) sums[walk][place] += values[place];
    }
  }
}

}  // namespace presage
