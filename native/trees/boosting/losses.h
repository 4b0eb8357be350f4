#pragma once

#include <cmath>

#include "trees/boosting/float_math.h"
#include "trees/boosting/options.h"

// Each loss reads one row of one output.
namespace presage {

struct Derivatives {
  float gradient;
  float hessian;
};

struct RowArrays {
  const float* scores;
  const float* targets;
  // Softmax alone: each row's log of summed exponentials, and the class being fitted.
  const float* normalizers;
  float output;
  float outputs;
};

struct SquaredLoss {
  static Derivatives derivatives(const RowArrays& at, size_t row) { return {at.scores[row] - at.targets[row], 1}; }
  static float value(const RowArrays& at, size_t row) {
    const float error = at.scores[row] - at.targets[row];
    return error * error;
  }
};

struct AbsoluteLoss {
  static Derivatives derivatives(const RowArrays& at, size_t row) {
    const float error = at.scores[row] - at.targets[row];
    return {(error > 0 ? 1.f : 0.f) - (error < 0 ? 1.f : 0.f), 1};
  }
  static float value(const RowArrays& at, size_t row) { return std::abs(at.scores[row] - at.targets[row]); }
};

struct PoissonLoss {
  static Derivatives derivatives(const RowArrays& at, size_t row) {
    const float mean = bounded_exp(at.scores[row]);
    return {mean - at.targets[row], mean};
  }
  static float value(const RowArrays& at, size_t row) {
    const float score = at.scores[row], target = at.targets[row];
    return 2 * (target * (positive_log(target) - score) - target + bounded_exp(score));
  }
};

struct LogisticLoss {
  // Works from the chance of the wrong class, which keeps its precision as it nears zero.
  static Derivatives derivatives(const RowArrays& at, size_t row) {
    const float sign = 2 * at.targets[row] - 1;
    const float odds = bounded_exp(sign * at.scores[row]);
    const float wrong = 1 / (1 + odds);
    return {-sign * wrong, wrong * (odds * wrong)};
  }
  static float value(const RowArrays& at, size_t row) {
    const float margin = (2 * at.targets[row] - 1) * at.scores[row];
    return positive_log(1 + bounded_exp(-std::abs(margin))) + larger(-margin, 0);
  }
};

struct SoftmaxLoss {
  // All classes step at once, so each takes (K - 1) / K of its own Newton step.
  static Derivatives derivatives(const RowArrays& at, size_t row) {
    const float chance = bounded_exp(at.scores[row] - at.normalizers[row]);
    return {chance - (at.targets[row] == at.output ? 1.f : 0.f),
            chance * larger(1 - chance, 1e-7f) * (at.outputs / (at.outputs - 1))};
  }
  static float value(const RowArrays& at, size_t row) {
    return (at.targets[row] == at.output ? 1.f : 0.f) * (at.normalizers[row] - at.scores[row]);
  }
};

template <typename Use>
auto with_loss(Loss loss, const Use& use) {
  if (loss == Loss::kSquared) return use(SquaredLoss{});
  if (loss == Loss::kAbsolute) return use(AbsoluteLoss{});
  if (loss == Loss::kPoisson) return use(PoissonLoss{});
  if (loss == Loss::kLogistic) return use(LogisticLoss{});
  return use(SoftmaxLoss{});
}

// Bounds a leaf's Newton step, which would explode where the hessian vanishes.
inline double longest_step(Loss loss) {
  if (loss == Loss::kPoisson) return 2;
  return loss == Loss::kLogistic || loss == Loss::kSoftmax ? 8 : INFINITY;
}

}  // namespace presage
