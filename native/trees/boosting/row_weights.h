#pragma once

#include "trees/boosting/boosting_data.h"

namespace presage {

// How much each row of the prepared data counts for one booster. Weights are scaled to a mean of 1.
struct RowWeights {
  // Either array may be null. They have an entry for each source row.
  RowWeights(const BoostingData& data, const double* weights, const uint8_t* holdout);

  Buffer<float> training;
  // Absent when nothing is held out.
  Buffer<float> held_out;
  double training_total = 0;
  double held_out_total = 0;
  // Each row's training weight times `mass_scale`, packed above its count of source rows.
  // Absent when every training row is one source row of weight 1.
  Buffer<Sums> masses;
  double mass_scale = 1;
};

}  // namespace presage
