#pragma once

#include "design.h"

namespace presage::linear {

double mean_label(const Problem& problem, const Design& design);

// No slopes, and intercepts that give the labels' mean or nearly so.
Vector starting_point(const Problem& problem, const Design& design);

}  // namespace presage::linear
