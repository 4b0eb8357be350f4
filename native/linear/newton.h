#pragma once

#include <functional>

#include "design.h"

namespace presage::linear {

struct Solution {
  // `outputs` numbers for each of the design's places.
  Vector coefficients;
  Vector losses;
  bool converged = false;
};

// Minimises the penalised loss by Newton's method, proximal if there is an L1 penalty, with a line search.
Solution minimize(const Problem& problem, const Design& design, ThreadPool& pool,
                  const std::function<void(double)>& report_progress);

}  // namespace presage::linear
