#include "filter/stretch.h"

namespace dsgejax {

Coupling::Coupling(const Var& shortfall, const Var& information)
    : u_(shortfall), j_(information), has_shortfall_(shortfall), determinant_slope_(Shared<double>::make(0)) {
  if (!has_shortfall_) {
    u_ = Var::symmetric(Matrix::zeros(j_->rows, j_->rows));
    m_ = Matrix::identity(j_->rows);
    return;
  }
  Matrix matrix = product(*u_, *j_, -1);
  matrix.add_to_diagonal(1);
  const Inverse inverted = inverse(std::move(matrix));
  m_ = inverted.matrix;
  log_determinant_ = inverted.log_determinant;
  // d log det(I - U J) = -trace(J M dU + M U dJ)
  Tape::record([u = u_, j = j_, m = m_, slope = determinant_slope_] {
    if (*slope == 0) return;
    u.add_symmetric_slope(*j, m, -*slope);
    j.add_symmetric_slope(m, *u, -*slope);
  });
}

// The join adds log det(I - U J) - b h' - (h - b J) state' to the misfit, and the differential of the last two terms is
//   state dJ state' + score dU score' - 2 db score' - 2 dh state'.
// The adjoint solves the same pair of equations with U and J exchanged.
Coupling::Meeting Coupling::meet(const Var& b, const Var& h, int joins, const Misfit& misfit) const {
  const Matrix surprise = product(*b, *j_, -1, *h);
  const Var score(product(surprise, m_));
  const Var state(product(*score, *u_, -1, *b));
  misfit.add(joins * log_determinant_);
  misfit.add_products(*b, *h, -1);
  misfit.add_products(surprise, *state, -1);
  Tape::record([=, u = u_, j = j_, m = m_, determinant_slope = determinant_slope_] {
    Matrix on_b = product(score.has_slope() ? product(score.slope(), *j, -1, state.slope()) : state.slope(), m);
    Matrix on_h = product(on_b, *u, -1, score.slope());
    on_b = misfit.weigh(*score, -1, on_b);
    on_h = misfit.weigh(*state, -1, on_h);
    u.add_slope(on_b.t(), *score, -1);
    j.add_slope(on_h.t(), *state, -1);
    b.add_slope(misfit.weigh(*score, -1, on_b));
    h.add_slope(misfit.weigh(*state, -1, on_h));
    *determinant_slope += joins * misfit.corner_slope();
  });
  return {state, score};
}

// With X = F M and P = X U, the result is the later stretch's own shortfall plus P F', and that term's differential is
//   dF P' + P dF' + X dU X' + P dJ P'.
Var Coupling::shortfall_after(const Stretch& later) const {
  if (!has_shortfall_) return later.u;
  const Matrix x = product(*later.f, m_), p = product(x, *u_);
  const Var result = Var::symmetric(symmetric_product(p, later.f.transposed(), 1, *later.u));
  return with_adjoint(result, [=, u = u_](const Matrix& slope) {
    const Matrix on_p = product(slope, p);
    later.u.add_symmetric_slope(slope);
    later.f.add_slope(on_p, 2);
    later.j.add_symmetric_slope(p.t(), on_p);
    u.add_symmetric_slope(x.t(), product(slope, x));
  });
}

// With X = F M, Y = M F, P = X U and Q = J Y:
//   F2 = F Y        dF2 = dF Y + X dF + X dU Q + P dJ Y
//   U2 = U + P F'   dU2 = dU + dF P' + P dF' + X dU X' + P dJ P'
//   J2 = J + F' Q   dJ2 = dJ + dF' Q + Q' dF + Y' dJ Y + Q' dU Q
Stretch Coupling::twice(const Stretch& stretch) const {
  const Var f = stretch.f, u = stretch.u, j = stretch.j;
  const Matrix x = product(*f, m_), y = product(m_, *f), p = product(x, *u), q = product(*j, y);
  const Stretch result{Var(product(*f, y)), Var::symmetric(symmetric_product(p, f.transposed(), 1, *u)),
                       Var::symmetric(symmetric_product(f->t(), q, 1, *j))};
  Tape::record([=] {
    const Matrix &on_f = result.f.slope(), &on_u = result.u.slope(), &on_j = result.j.slope();
    const Matrix y_transposed = transposed(y), q_on_j = product(q, on_j), on_u_p = product(on_u, p);
    const Matrix left = product(x.t(), on_f, 1, q_on_j), right = product(on_f, y_transposed, 1, on_u_p);
    for (const Matrix* term : {&left, &q_on_j, &right, &on_u_p}) f.add_slope(*term);
    u.add_symmetric_slope(on_u);
    u.add_symmetric_slope(x.t(), product(on_u, x));
    u.add_slope(left, transposed(q));
    j.add_symmetric_slope(on_j);
    j.add_symmetric_slope(product(y, on_j), y_transposed);
    j.add_slope(p.t(), right);
  });
  return result;
}

}  // namespace dsgejax
