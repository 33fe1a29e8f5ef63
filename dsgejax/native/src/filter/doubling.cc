#include "filter/doubling.h"

#include <cmath>

namespace dsgejax {
namespace {

// A doubling costs as much as taking two stretches one by one, so it does not pay for so few.
constexpr int kMostSingles = 5;
// Found on draws from the priors of the bundled models: below it, doubling is about as accurate as the plain filter.
constexpr double kSettled = 300;

}  // namespace

Doubling::Doubling(const System& block, const Belief& start)
    : start_(start), step_(forecast(block, start.covariance)), loading_(step_.whitener.apply(block.c)) {
  const Var gain = step_.gain, loading = loading_, a = block.a;
  const Var f = with_adjoint(Var(product(gain->t(), *loading, -1, *a)), [=](const Matrix& slope) {
    a.add_slope(slope);
    gain.add_slope(*loading, transposed(slope), -1);
    loading.add_slope(*gain, slope, -1);
  });
  stretches_.push_back({f, combination(1, start.covariance, -1, step_.covariance), gram(loading)});
}

// The roots of U J lie below one, but its terms can be far larger and cancel. This measure of them has no units.
bool Doubling::is_unsettled() const {
  const Matrix &u = *stretches_[0].u, &j = *stretches_[0].j;
  double size = 0;
  for (int i = 0; i < u.rows; i++) size += std::abs(u(i, i) * j(i, i));
  return size > kSettled;
}

Belief Doubling::filter(const Var& blocks, const Misfit& misfit, bool goes_on) {
  const Var errors = step_.whitener.apply_to_rows(blocks);
  step_.whitener.count(errors, blocks->rows, misfit.by_stretch());
  Var b = product(errors, step_.gain), h = product(errors, loading_);

  Var mean = start_.mean, shortfall;
  // The data move only the first row of the mean; the others follow the unknown initial values.
  auto as_first_row = [unknowns = mean->rows - 1](const Var& rows, int i) {
    const Var row = some_rows(rows, i, 1);
    return unknowns ? stack_rows(row, Var(Matrix::zeros(unknowns, rows->columns))) : row;
  };
  for (std::size_t level = 0;; level++) {
    const Stretch stretch = stretches_[level];
    const int count = b->rows, singles = count <= kMostSingles ? count : count % 2, pairs = (count - singles) / 2;
    for (int i = 0; i < singles; i++) {
      const Coupling coupling(shortfall, stretch.j);
      const Var state = coupling.meet(mean, as_first_row(h, i), 1, misfit).state;
      if (i == count - 1 && !goes_on) return {};
      mean = product_transposed(state, stretch.f, 1, as_first_row(b, i));
      shortfall = coupling.shortfall_after(stretch);
    }
    if (!pairs) return {mean, combination(1, start_.covariance, -1, shortfall)};

    if (level == couplings_.size()) couplings_.emplace_back(stretch.u, stretch.j);
    if (level + 1 == stretches_.size()) stretches_.push_back(couplings_[level].twice(stretch));
    auto earlier = [&](const Var& rows) { return some_rows(rows, singles, pairs, 2); };
    auto later = [&](const Var& rows) { return some_rows(rows, singles + 1, pairs, 2); };
    const auto [state, score] = couplings_[level].meet(earlier(b), later(h), pairs, misfit.by_stretch());
    b = product_transposed(state, stretch.f, 1, later(b));
    h = product(score, stretch.f, 1, earlier(h));
  }
}

}  // namespace dsgejax
