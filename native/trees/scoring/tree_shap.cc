#include "trees/scoring/tree_shap.h"

#include <algorithm>
#include <utility>

namespace presage {
namespace {

// A branch that fewer rows than this took, and that this row does not take, adds nothing that a double can hold.
constexpr double kNegligibleShare = 1e-200;

struct Legendre {
  double value;
  double slope;
};

Legendre legendre(size_t degree, double x) {
  double lower = 1, value = x;
  for (size_t n = 2; n <= degree; n++) lower = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * lower) / n);
  return {value, degree * (x * value - lower) / (x * x - 1)};
}

struct Paths {
  size_t depth = 0;
  size_t distinct_features = 0;
};

void measure_paths(const Ensemble& trees, size_t node, Paths here, std::vector<int>& uses, Paths& most) {
  most = {std::max(most.depth, here.depth), std::max(most.distinct_features, here.distinct_features)};
  if (trees.is_leaf(node)) return;
  int& used = uses[trees.features[node]];
  const Paths below{here.depth + 1, here.distinct_features + (used++ == 0)};
  measure_paths(trees, trees.children[node], below, uses, most);
  measure_paths(trees, trees.children[node] + 1, below, uses, most);
  used--;
}

}  // namespace

TreeShap::TreeShap(const Ensemble& ensemble) : ensemble_(ensemble), passages_(ensemble.feature_count) {
  Paths longest;
  std::vector<int> uses(ensemble.feature_count);
  for (const int32_t root : ensemble.roots) measure_paths(ensemble, root, {}, uses, longest);
  const size_t count = std::max<size_t>(1, (longest.distinct_features + 1) / 2);
  for (size_t point = 0; point < count; point++) {
    double x = std::cos(M_PI * (point + 0.75) / (count + 0.5));
    for (int step = 0; step < 8; step++) x -= legendre(count, x).value / legendre(count, x).slope;
    points_.push_back((x + 1) / 2);
    point_weights_.push_back(1 / ((1 - x * x) * std::pow(legendre(count, x).slope, 2)));
  }
  products_.assign((longest.depth + 1) * count, 1);
  sums_.resize(products_.size());
}

double TreeShap::explain(const double* row, size_t output, double* shares) {
  row_ = row;
  shares_ = shares;
  std::fill_n(shares, ensemble_.feature_count, 0);
  double base = ensemble_.base[output];
  for (size_t tree = 0; tree < ensemble_.roots.size(); tree++) {
    place_in_leaf_ = output - ensemble_.tree_outputs[tree];
    if (place_in_leaf_ < ensemble_.leaf_width) base += visit(ensemble_.roots[tree], 0);
  }
  return base;
}

// Fills this depth's sums, and returns the subtree's mean over the training rows.
double TreeShap::visit(size_t node, size_t depth) {
  const size_t count = points_.size();
  double* sums = &sums_[depth * count];
  const size_t left = ensemble_.children[node];
  if (ensemble_.is_leaf(node)) {
    const double value = ensemble_.leaf_values[left + place_in_leaf_];
    for (size_t point = 0; point < count; point++) sums[point] = value * products_[depth * count + point];
    return value;
  }
  std::fill_n(sums, count, 0);
  const size_t feature = ensemble_.features[node];
  const Passage above = passages_[feature];
  const size_t taken = left + !ensemble_.goes_left(node, row_[feature]);
  const double cover = double{ensemble_.covers[left]} + ensemble_.covers[left + 1];
  double mean = 0;
  for (const size_t child : {left, left + 1}) {
    const double share = cover > 0 ? ensemble_.covers[child] / cover : 0.5;
    const Passage passage{above.of_training * share, child == taken ? above.of_row : 0};
    if (passage.of_row > 0 || passage.of_training > kNegligibleShare) {
      mean += share * visit_child(feature, child, passage, depth);
    }
  }
  return mean;
}

// A feature met again replaces its factor, and takes back what its earlier split credited for these leaves.
double TreeShap::visit_child(size_t feature, size_t child, Passage passage, size_t depth) {
  const size_t count = points_.size();
  const size_t here = depth * count, below = here + count;
  const Passage above = std::exchange(passages_[feature], passage);
  const auto factor = [&](Passage of, size_t point) {
    return of.of_training + (of.of_row - of.of_training) * points_[point];
  };
  for (size_t point = 0; point < count; point++) {
    products_[below + point] = products_[here + point] * (factor(passage, point) / factor(above, point));
  }
  const double mean = visit(child, depth + 1);
  double share = 0;
  for (size_t point = 0; point < count; point++) {
    const double credit = (passage.of_row - passage.of_training) / factor(passage, point) -
                          (above.of_row - above.of_training) / factor(above, point);
    share += point_weights_[point] * credit * sums_[below + point];
    sums_[here + point] += sums_[below + point];
  }
  shares_[feature] += share;
  passages_[feature] = above;
  return mean;
}

}  // namespace presage
