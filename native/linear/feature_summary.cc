#include "feature_summary.h"

#include <limits>
#include <numeric>

namespace presage::linear {
namespace {

FeatureSummary summarize_categories(const Feature& feature, const Vector& weights) {
  FeatureSummary summary;
  summary.shares.assign(feature.count + 1, 0);
  for (size_t row = 0; row < weights.size(); row++) summary.shares[feature.level(row)] += weights[row];
  // Dividing again makes a lone level's share exactly 1.
  const double total = std::accumulate(summary.shares.begin(), summary.shares.end(), 0.0);
  for (double& share : summary.shares) share /= total;
  return summary;
}

FeatureSummary summarize_numbers(const double* numbers, const Vector& weights) {
  double least = std::numeric_limits<double>::infinity();
  double most = -least;
  double present = 0;
  double missing = 0;
  double sum = 0;
  for (size_t row = 0; row < weights.size(); row++) {
    if (!std::isfinite(numbers[row])) {
      missing += weights[row];
    } else if (weights[row] > 0) {
      least = std::min(least, numbers[row]);
      most = std::max(most, numbers[row]);
      present += weights[row];
      sum += weights[row] * numbers[row];
    }
  }
  FeatureSummary summary;
  summary.missing_share = missing / (missing + present);
  if (present == 0) return summary;
  summary.mean = std::clamp(sum / present, least, most);

  // Measured in half ranges, squares neither overflow nor vanish.
  const double half_range = most / 2 - least / 2;
  if (half_range < 1e-290) return summary;
  double squares = 0;
  for (size_t row = 0; row < weights.size(); row++) {
    const double distance = (numbers[row] - summary.mean) * (1 / half_range);
    if (std::isfinite(numbers[row]) && weights[row] > 0) squares += weights[row] * distance * distance;
  }
  summary.deviation = std::sqrt(squares) * half_range;
  return summary;
}

}  // namespace

FeatureSummary summarize(const Feature& feature, const Vector& weights) {
  return feature.is_category ? summarize_categories(feature, weights) : summarize_numbers(feature.numbers, weights);
}

}  // namespace presage::linear
