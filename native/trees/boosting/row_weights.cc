#include "trees/boosting/row_weights.h"

namespace presage {
namespace {

double mean_of_positive(const double* weights, size_t rows) {
  double sum = 0;
  size_t count = 0;
  for (size_t row = 0; row < rows; row++) sum += weights[row] / rows, count += weights[row] > 0;
  return sum > 0 ? sum / count * rows : 1;
}

}  // namespace

RowWeights::RowWeights(const BoostingData& data, const double* weights, const uint8_t* holdout)
    : training(padded(data.rows)) {
  if (holdout) held_out = Buffer<float>(padded(data.rows));
  if (weights || data.rows < data.source_rows) masses = Buffer<Sums>(data.rows);
  const double mean = weights ? mean_of_positive(weights, data.source_rows) : 1;
  for (size_t source = 0; source < data.source_rows; source++) {
    const float weight = weights ? weights[source] / mean : 1;
    const size_t row = data.row_of(source);
    const bool is_held_out = holdout && holdout[source];
    (is_held_out ? held_out : training)[row] += weight;
    (is_held_out ? held_out_total : training_total) += weight;
    if (masses) masses[row] += !is_held_out && weight > 0;
  }
  if (!masses) return;
  mass_scale = std::ldexp(1, 29 - std::ilogb(training_total + 1));
  for (size_t row = 0; row < data.rows; row++) masses[row] += pack(std::lround(training[row] * mass_scale), 0);
}

}  // namespace presage
