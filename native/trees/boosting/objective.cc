#include "trees/boosting/objective.h"

#include <numeric>

#include "common/instruction_set.h"

namespace presage {
namespace {

constexpr size_t kBlockRows = 16 * kChunkRows;
constexpr float kLargestFixed = 2.14e9f;

// The largest power of two at which no sum over the rows can overflow 31 bits, rounding included.
float scale_for(double absolute_sum, size_t rows) {
  if (!(absolute_sum > 0 && std::isfinite(absolute_sum))) return 1;
  return std::ldexp(1.f, std::clamp(std::ilogb((2.1e9 - rows) / absolute_sum), -60, 60));
}

// Gives the sums of |gradient|, hessian and squared gradient.
template <typename Loss>
std::array<float, 3> fix_gradients(RowArrays at, const float* weights, Scales scales, size_t first,
                                   Sums* __restrict into) {
  float sizes[kChunkRows], hessians[kChunkRows], squares[kChunkRows];
  for (size_t index = 0; index < kChunkRows; index++) {
    const Derivatives plain = Loss::derivatives(at, first + index);
    const float gradient = plain.gradient * weights[first + index];
    sizes[index] = std::abs(gradient);
    hessians[index] = plain.hessian * weights[first + index];
    squares[index] = gradient * plain.gradient;
    const float size = smaller(sizes[index] * scales.gradient + 0.5f, kLargestFixed);
    const float hessian = smaller(larger(hessians[index] * scales.hessian + 0.5f, 1), kLargestFixed);
    into[first + index] = pack(static_cast<int32_t>(std::copysign(size, gradient)), static_cast<int32_t>(hessian));
  }
  return {sum_in_lanes(sizes, kChunkRows), sum_in_lanes(hessians, kChunkRows), sum_in_lanes(squares, kChunkRows)};
}

float weighted_sum(const float* values, const float* weights) {
  float products[kChunkRows];
  for (size_t index = 0; index < kChunkRows; index++) products[index] = values[index] * weights[index];
  return sum_in_lanes(products, kChunkRows);
}

void log_sum_exp(const float* scores, size_t outputs, size_t stride, float* __restrict into) {
  float sums[kChunkRows] = {};
  std::copy_n(scores, kChunkRows, into);
  for (size_t output = 1; output < outputs; output++) {
    for (size_t row = 0; row < kChunkRows; row++) into[row] = larger(into[row], scores[output * stride + row]);
  }
  for (size_t output = 0; output < outputs; output++) {
    for (size_t row = 0; row < kChunkRows; row++) sums[row] += bounded_exp(scores[output * stride + row] - into[row]);
  }
  for (size_t row = 0; row < kChunkRows; row++) into[row] += positive_log(sums[row]);
}

}  // namespace

float weighted_median(std::vector<WeightedValue>& values) {
  if (values.empty()) return 0;
  const auto weight_of = [](auto begin, auto end) {
    return std::accumulate(begin, end, 0.0, [](double sum, WeightedValue each) { return sum + each.weight; });
  };
  auto begin = values.begin(), end = values.end();
  double wanted = weight_of(begin, end) / 2;
  while (end - begin > 1) {
    const auto middle = begin + (end - begin) / 2;
    std::nth_element(begin, middle, end, [](WeightedValue a, WeightedValue b) { return a.value < b.value; });
    const double below = weight_of(begin, middle);
    if (below >= wanted) {
      end = middle;
    } else {
      wanted -= below;
      begin = middle;
    }
  }
  return begin->value;
}

Objective::Objective(BoostingData& data, const RowWeights& weights)
    : data_(data),
      weights_(weights),
      rows_(padded(data.rows)),
      base_(best_constants()),
      scores_(rows_ * data.outputs),
      normalizers_(data.loss == Loss::kSoftmax ? rows_ : 0),
      gradients_(rows_),
      scales_(data.outputs) {
  for (size_t output = 0; output < data.outputs; output++) std::fill_n(scores(output), rows_, base_[output]);
  finish_round();
}

std::vector<double> Objective::best_constants() const {
  if (data_.loss == Loss::kAbsolute) {
    std::vector<WeightedValue> targets(data_.rows);
    for (size_t row = 0; row < data_.rows; row++) targets[row] = {data_.targets[row], weights_.training[row]};
    return {weighted_median(targets)};
  }
  std::vector<double> means(data_.outputs);
  if (data_.loss == Loss::kSoftmax) {
    for (size_t row = 0; row < data_.rows; row++) means.at(data_.targets[row]) += weights_.training[row];
  } else {
    means[0] = std::inner_product(&data_.targets[0], &data_.targets[data_.rows], &weights_.training[0], 0.0);
  }
  const auto log_of = [](double mean) { return positive_log(std::max(mean, 1e-9)); };
  for (double& mean : means) {
    if (weights_.training_total > 0) mean /= weights_.training_total;
    if (data_.loss != Loss::kSquared) mean = log_of(mean) - (data_.loss == Loss::kLogistic ? log_of(1 - mean) : 0);
  }
  return means;
}

RowArrays Objective::arrays(size_t output) {
  return {scores(output), data_.targets.data(), normalizers_.data(), static_cast<float>(output),
          static_cast<float>(data_.outputs)};
}

// Adds up chunk(first row) over all chunks, in an order that does not depend on the threads.
template <size_t kSums, typename Chunk>
std::array<double, kSums> Objective::sum_chunks(const Chunk& chunk) {
  const auto add = [](std::array<double, kSums>& to, const auto& from) {
    for (size_t index = 0; index < kSums; index++) to[index] += from[index];
  };
  std::vector<std::array<double, kSums>> of_block(rows_ / kBlockRows + 1);
  data_.pool.for_blocks(rows_, kBlockRows, [&](size_t begin, size_t end, int) {
    of_block[begin / kBlockRows] = vectorized([&] {
      std::array<double, kSums> sums{};
      for (size_t first = begin; first < end; first += kChunkRows) add(sums, chunk(first));
      return sums;
    });
  });
  std::array<double, kSums> total{};
  for (const auto& sums : of_block) add(total, sums);
  return total;
}

void Objective::finish_round() {
  if (data_.loss != Loss::kSoftmax) return;
  data_.pool.for_blocks(rows_, kChunkRows, [&](size_t first, size_t, int) {
    vectorized([&] { log_sum_exp(&scores_[first], data_.outputs, rows_, &normalizers_[first]); });
  });
}

// The right scales are known only after a pass, but they seldom change, so the pass tries the last round's.
Gradients Objective::gradients(size_t output) {
  Scales& scales = scales_[output];
  const RowArrays at = arrays(output);
  for (;;) {
    const auto [sizes, hessians, squares] = with_loss(data_.loss, [&](auto loss) {
      return sum_chunks<3>([&](size_t first) {
        return fix_gradients<decltype(loss)>(at, weights_.training.data(), scales, first, gradients_.data());
      });
    });
    const Scales used = std::exchange(scales, {scale_for(sizes, rows_), scale_for(hessians, rows_)});
    if (used.gradient == scales.gradient && used.hessian == scales.hessian) {
      return {gradients_.data(), scales, hessians > 0 ? squares / hessians : 0};
    }
  }
}

MeanLosses Objective::mean_losses() {
  const double unit = data_.label_scale * (data_.loss == Loss::kSquared ? data_.label_scale : 1);
  MeanLosses means{0, 0};
  for (size_t output = 0; output < data_.outputs; output++) {
    const RowArrays at = arrays(output);
    const auto [training, held_out] = with_loss(data_.loss, [&](auto loss) {
      return sum_chunks<2>([&](size_t first) {
        float losses[kChunkRows];
        for (size_t index = 0; index < kChunkRows; index++) losses[index] = loss.value(at, first + index);
        return std::array{weighted_sum(losses, &weights_.training[first]),
                          weights_.held_out ? weighted_sum(losses, &weights_.held_out[first]) : 0};
      });
    });
    if (weights_.training_total > 0) means.training += unit * training / weights_.training_total;
    if (weights_.held_out_total > 0) means.held_out += unit * held_out / weights_.held_out_total;
  }
  return means;
}

}  // namespace presage
