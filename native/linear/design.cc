#include "design.h"

#include <numeric>

#include "row_combination.h"

namespace presage::linear {
namespace {

constexpr size_t kRowsPerBlock = 512;

Vector normalized_weights(const Problem& problem) {
  if (!problem.weights) return Vector(problem.rows, 1.0 / static_cast<double>(problem.rows));
  Vector weights(problem.weights, problem.weights + problem.rows);
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return weights;
}

double indicator_deviation(double share) { return std::sqrt(share * (1 - share)); }

bool varies(double share) { return share > 0 && share < 1; }

size_t varying_categories(const FeatureSummary& summary) {
  return summary.shares.empty() ? 0 : std::count_if(summary.shares.begin(), summary.shares.end() - 1, varies);
}

double or_mean(double number, const FeatureSummary& summary) { return std::isfinite(number) ? number : summary.mean; }

}  // namespace

Design::Design(const Problem& problem, ThreadPool& pool)
    : rows(problem.rows), weights(normalized_weights(problem)), encodings(problem.features.size()) {
  pool.for_each(encodings.size(), [&](size_t feature, int) {
    encodings[feature].summary = summarize(problem.features[feature], weights);
  });
  place_categories(problem);
  place_numbers(problem);
  if (problem.sample_deviation) correct_to_sample_deviations();

  row_places_.reset(new uint32_t[rows * category_features]);
  row_dense_.reset(new double[rows * dense_width]);
  if (problem.offset_feature >= 0) offsets.resize(rows);
  pool.for_blocks(rows, kRowsPerBlock, [&](size_t begin, size_t end, int) { fill_rows(problem, begin, end); });
}

void Design::place_categories(const Problem& problem) {
  std::vector<size_t> widths;
  for (size_t feature = 0; feature < encodings.size(); feature++) {
    widths.push_back(varying_categories(encodings[feature].summary));
    if (widths.back() > 0) category_order_.push_back(feature);
  }
  std::stable_sort(category_order_.begin(), category_order_.end(),
                   [&](size_t left, size_t right) { return widths[left] > widths[right]; });
  category_features = category_order_.size();

  for (size_t feature : category_order_) {
    Encoding& encoding = encodings[feature];
    encoding.level_places.assign(encoding.summary.shares.size(), static_cast<uint32_t>(place_count()));
    deviations.push_back(0);
    for (size_t level = 0; level < problem.features[feature].count; level++) {
      if (!varies(encoding.summary.shares[level])) continue;
      encoding.level_places[level] = static_cast<uint32_t>(place_count());
      deviations.push_back(indicator_deviation(encoding.summary.shares[level]));
    }
    if (widest_feature_places == 0) widest_feature_places = place_count();
  }
}

void Design::place_numbers(const Problem& problem) {
  intercept_place = place_count();
  deviations.push_back(problem.fit_intercept ? 1 : 0);
  for (size_t feature = 0; feature < encodings.size(); feature++) {
    if (static_cast<int>(feature) == problem.offset_feature) continue;
    Encoding& encoding = encodings[feature];
    if (encoding.summary.deviation > 0) {
      encoding.centre = problem.fit_intercept ? encoding.summary.mean : 0;
      encoding.number_place = place_count();
      deviations.push_back(1);
    }
    if (varies(encoding.summary.missing_share)) {
      encoding.missing_place = place_count();
      deviations.push_back(indicator_deviation(encoding.summary.missing_share));
    }
  }
  dense_width = round_up_to_lanes(place_count() - intercept_place);
  deviations.resize(intercept_place + dense_width, 0);
}

void Design::correct_to_sample_deviations() {
  const double freedom = 1 - dot(weights, weights);
  if (freedom <= 0) return;
  for (double& deviation : deviations) deviation /= std::sqrt(freedom);
}

void Design::fill_rows(const Problem& problem, size_t begin, size_t end) {
  for (size_t slot = 0; slot < category_features; slot++) {
    const Feature& feature = problem.features[category_order_[slot]];
    const uint32_t* level_places = encodings[category_order_[slot]].level_places.data();
    for (size_t row = begin; row < end; row++) {
      row_places_[row * category_features + slot] = level_places[feature.level(row)];
    }
  }

  std::fill(&row_dense_[begin * dense_width], row_dense_.get() + end * dense_width, 0.0);
  const auto fill_column = [&](size_t place, const auto& value_at) {
    if (place == kNoPlace) return;
    for (size_t row = begin; row < end; row++) {
      // A row of no weight may hold numbers far outside those that set the scale.
      if (weights[row] > 0) row_dense_[row * dense_width + place - intercept_place] = value_at(row);
    }
  };
  fill_column(intercept_place, [](size_t) { return 1.0; });
  for (size_t feature = 0; feature < encodings.size(); feature++) {
    const double* numbers = problem.features[feature].numbers;
    const Encoding& encoding = encodings[feature];
    const FeatureSummary& summary = encoding.summary;
    const double scale = 1 / summary.deviation;
    fill_column(encoding.number_place,
                [&](size_t row) { return (or_mean(numbers[row], summary) - encoding.centre) * scale; });
    fill_column(encoding.missing_place, [&](size_t row) { return std::isfinite(numbers[row]) ? 0.0 : 1.0; });
    if (static_cast<int>(feature) != problem.offset_feature) continue;
    for (size_t row = begin; row < end; row++) offsets[row] = or_mean(numbers[row], summary);
  }
}

}  // namespace presage::linear
