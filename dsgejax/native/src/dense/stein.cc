#include "dense/stein.h"

#include <cmath>

namespace dsgejax {
namespace {

constexpr double kNegligible = 1e-16;

// total += F total F'. Both products have F on the left, where its zeros are skipped.
void add_congruent(Matrix& total, const Factor& factor) {
  add_lower_product(total, factor, transposed(product(factor, total)));
  mirror(total);
}

}  // namespace

Series::Series(Matrix left, Matrix right, int most_doublings) {
  lefts_.reserve(most_doublings);
  rights_.reserve(right ? most_doublings : 0);
  for (int doubling = 0; doubling < most_doublings; doubling++) {
    lefts_.push_back(std::exchange(left, product(left, left)));
    if (right) rights_.push_back(std::exchange(right, product(right, right)));
    const double left_over = right ? std::sqrt(dot(left, left) * dot(right, right)) : dot(left, left);
    converges_ = left_over <= kNegligible;
    if (converges_ || std::isnan(left_over)) break;
  }
}

Matrix Series::sum(Matrix constant) const {
  if (!converges_) return NAN * constant;
  for (std::size_t j = 0; j < lefts_.size(); j++) {
    add_product(constant, product(lefts_[j], constant), rights_.empty() ? transposed(lefts_[j]) : rights_[j]);
  }
  return constant;
}

Matrix Series::symmetric_sum(Matrix constant) const {
  for (const Matrix& power : lefts_) add_congruent(constant, power);
  return constant;
}

Matrix Series::transposed_symmetric_sum(Matrix constant) const {
  for (const Matrix& power : lefts_) add_congruent(constant, power.t());
  return constant;
}

}  // namespace dsgejax
