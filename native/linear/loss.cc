#include "loss.h"

#include <numeric>

namespace presage::linear {

Loss::Loss(const Problem& problem, const Design& design, ThreadPool& pool)
    : problem_(problem),
      design_(design),
      sweep_(design, problem.outputs, pool),
      least_losses_(problem.rows),
      curvatures_(problem.rows * problem.outputs),
      probabilities_(problem.family.link == Link::kSoftmax ? curvatures_.size() : 0) {
  for (size_t row = 0; row < problem.rows; row++) least_losses_[row] = problem.family.least_loss(problem.labels[row]);
}

double Loss::evaluate(const Vector& coefficients, double caution) {
  if (problem_.family.link == Link::kSoftmax) {
    return sweep_.run(coefficients, gradient_,
                      [&](size_t row, double* scores) { return evaluate_softmax_row(row, scores, caution); });
  }
  if (has_constant_curvature()) caution = 0;
  return sweep_.run(coefficients, gradient_,
                    [&](size_t row, double* scores) { return evaluate_row(row, *scores, caution); });
}

double Loss::mean_curvature() const {
  return std::accumulate(curvatures_.begin(), curvatures_.end(), 0.0) / static_cast<double>(problem_.outputs);
}

// Both leave the row's weighted slopes in place of its scores, and return its weighted loss.

double Loss::evaluate_row(size_t row, double& score, double caution) {
  const double weight = design_.weights[row];
  const double offset = design_.offsets.empty() ? 0 : design_.offsets[row];
  const RowLoss here = problem_.family.at(problem_.labels[row], score + offset);
  score = weight * here.slope;
  curvatures_[row] = weight * std::max(here.curvature, caution * std::abs(here.slope));
  return weight * (here.loss - least_losses_[row]);
}

double Loss::evaluate_softmax_row(size_t row, double* scores, double caution) {
  const size_t outputs = problem_.outputs;
  const double weight = design_.weights[row];
  const auto label = static_cast<size_t>(problem_.labels[row]);
  double* probabilities = &probabilities_[row * outputs];
  const double largest = *std::max_element(scores, scores + outputs);
  double sum = 0;
  for (size_t output = 0; output < outputs; output++) sum += probabilities[output] = std::exp(scores[output] - largest);
  const double loss = std::log(sum) + largest - scores[label];
  for (size_t output = 0; output < outputs; output++) {
    const double probability = probabilities[output] /= sum;
    const double slope = probability - (output == label ? 1 : 0);
    scores[output] = weight * slope;
    curvatures_[row * outputs + output] = weight * std::max(probability * (1 - probability), caution * std::abs(slope));
  }
  return weight * loss;
}

}  // namespace presage::linear
