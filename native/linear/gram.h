#pragma once

#include "arrow_matrix.h"
#include "design.h"

namespace presage::linear {

// Sets `gram`, which has one unknown for each place, to XᵀWX.
void compute_gram(const Design& design, const Vector& row_weights, ThreadPool& pool, ArrowMatrix& gram);

}  // namespace presage::linear
