#pragma once

#include "trees/scoring/coded_trees.h"

namespace presage {

// Adds to each coded row's scores the leaves that it reaches, in the order of the trees. Suits trees of any size.
void walk_trees(const Ensemble& ensemble, const CodedTrees& coded, const uint32_t* codes, size_t count, double* scores);

}  // namespace presage
