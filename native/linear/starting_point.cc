#include "starting_point.h"

namespace presage::linear {
namespace {

// A fold may lack a class, or have nothing but zero counts.
constexpr double kLeastShare = 1e-10;

double log_share(double share) { return std::log(share > 0 ? share : kLeastShare); }

double mean_offset(const Design& design) { return dot(design.offsets, design.weights); }

double log_mean_exposure(const Design& design) {
  if (design.offsets.empty()) return 0;
  double sum = 0;
  for (size_t row = 0; row < design.rows; row++) {
    if (design.weights[row] > 0) sum += design.weights[row] * std::exp(design.offsets[row]);
  }
  return std::log(sum);
}

Vector starting_intercepts(const Problem& problem, const Design& design) {
  const Link link = problem.family.link;
  const double mean = mean_label(problem, design);
  if (link == Link::kIdentity) return {mean - mean_offset(design)};
  if (link == Link::kLogit) return {log_share(mean) - log_share(1 - mean) - mean_offset(design)};
  if (link == Link::kLog) return {log_share(mean) - log_mean_exposure(design)};
  Vector shares(problem.outputs);
  for (size_t row = 0; row < design.rows; row++)
    shares[static_cast<size_t>(problem.labels[row])] += design.weights[row];
  std::transform(shares.begin(), shares.end(), shares.begin(), log_share);
  return shares;
}

}  // namespace

double mean_label(const Problem& problem, const Design& design) {
  // Summing differences keeps the mean of a constant exact.
  double difference = 0;
  for (size_t row = 0; row < design.rows; row++)
    difference += design.weights[row] * (problem.labels[row] - problem.labels[0]);
  return problem.labels[0] + difference;
}

Vector starting_point(const Problem& problem, const Design& design) {
  Vector coefficients(design.place_count() * problem.outputs);
  if (!problem.fit_intercept) return coefficients;
  const Vector intercepts = starting_intercepts(problem, design);
  std::copy(intercepts.begin(), intercepts.end(), &coefficients[design.intercept_place * problem.outputs]);
  return coefficients;
}

}  // namespace presage::linear
