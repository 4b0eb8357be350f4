#pragma once

#include "design.h"

namespace presage::linear {

// The fields mean what they do in TypeScript's GlmFit.
struct OriginalScale {
  Vector intercepts;
  Vector coefficients;
  Vector mean_terms;
  Vector term_variances;
};

OriginalScale to_original_scale(const Problem& problem, const Design& design, Vector coefficients);

}  // namespace presage::linear
