#include "filter/start.h"

#include <cmath>

#include "dense/spectrum.h"
#include "dense/stein.h"

namespace dsgejax {
namespace {

constexpr double kStationaryRadius = 1 - 1e-6;

// P = A P A' + B B'. The adjoint is the same sum with A', so it reuses the powers.
Var stationary_covariance(const Var& a, const Var& b) {
  const Var noise = outer_gram(b);
  Series series(*a, {}, kLyapunovDoublings);
  if (!series.converges()) return {};
  const Matrix covariance = series.symmetric_sum(*noise);
  return with_adjoint(Var::symmetric(covariance), [=, series = std::move(series)](const Matrix& slope) {
    const Matrix total = series.transposed_symmetric_sum(slope);
    noise.add_symmetric_slope(total);
    a.add_slope(total, product(*a, covariance), 2);
  });
}

// The projector U on the unit roots commutes with A, which gives one Stein equation for each corner block of dU.
// With R = I - U, the stable part S = A R, and the inverse of the other part, K = inv(A U + R) U:
//   dU = X + Y     X = K X S + K dA R     Y = S Y K + R dA K
Var with_projector_adjoint(const Matrix& unit, const Var& a) {
  return with_adjoint(Var(unit), [=](const Matrix& slope) {
    const Matrix rest = Matrix::identity(unit.rows) - unit;
    const Matrix stable_t = transposed(product(*a, rest));
    const Matrix backward_t = transposed(product(inverse(product(*a, unit, 1, rest)).matrix, unit));
    a.add_slope(product(backward_t, solve_stein(backward_t, stable_t, slope)), transposed(rest));
    a.add_slope(product(rest.t(), solve_stein(stable_t, backward_t, slope)), backward_t);
  });
}

// Orthonormal rows Q that span the projector's range, by Gram-Schmidt with pivoting. Rotating them changes no
// result, so only their move out of that range counts: dQ = Q dU' (I - Q'Q).
Var range_of(const Var& projector, int rank) {
  const Matrix basis = Matrix::zeros(rank, projector->rows);
  Matrix left_over = transposed(*projector);
  for (int k = 0; k < rank; k++) {
    Matrix longest = left_over.some_rows(0, 1);
    for (int i = 1; i < left_over.rows; i++) {
      const Matrix row = left_over.some_rows(i, 1);
      if (dot(row, row) > dot(longest, longest)) longest = row;
    }
    longest = product(product(longest, transposed(basis)), basis, -1, longest);  // once more, against rounding
    const Matrix direction = (1 / std::sqrt(dot(longest, longest))) * longest;
    basis.set_block(k, 0, direction);
    left_over = product(product(left_over, transposed(direction)), direction, -1, left_over);
  }
  return with_adjoint(Var(basis), [=](const Matrix& slope) {
    const Matrix outward = product(product(slope, transposed(basis)), basis, -1, slope);
    projector.add_slope(outward.t(), basis);
  });
}

}  // namespace

Belief stationary_start(const Loadings& loadings) {
  return {Var(Matrix::zeros(1, loadings.a->rows)), stationary_covariance(loadings.a, loadings.b)};
}

Belief diffuse_start(const Loadings& loadings) {
  const Var &a = loadings.a, &b = loadings.b;
  if (a->rows == 0) return stationary_start(loadings);
  const Matrix projector = outer_projector(*a, Matrix::identity(a->rows), kStationaryRadius);
  const double roots = std::round(trace(projector));
  if (!(roots >= 0 && roots <= a->rows)) return {};
  if (roots == 0) return stationary_start(loadings);
  const Var unit = with_projector_adjoint(projector, a);
  return {stack_rows(Var(Matrix::zeros(1, a->rows)), range_of(unit, static_cast<int>(roots))),
          stationary_covariance(product(a, unit, -1, a), product(unit, b, -1, b))};
}

}  // namespace dsgejax
