#include "solver/roots.h"

#include <algorithm>
#include <cmath>

#include "dense/spectrum.h"

namespace dsgejax {
namespace {

// As in Dynare, so that unit roots count as stable.
constexpr double kStableRadius = 1 + 1e-6;
// After scaling, a pivot this small means that the static variables are not determined.
constexpr double kNilPivot = 1e-14;

// With w = (states(-1), led variables), the endogenous equations read later w(+1) = earlier w.
struct Pencil {
  Matrix earlier, later;
  bool is_singular;
};

Pencil make_pencil(const Plan& plan, const Scaled& system) {
  const int height = plan.endogenous(), statics = plan.statics;
  const int states = plan.endogenous_states(), leads = plan.endogenous_leads(), size = states + leads;
  // The columns of the static variables, of `later`, and of `-earlier`. Eliminating the first leaves the others.
  const Matrix wide = Matrix::zeros(height, statics + 2 * size);
  for (int i = 0; i < height; i++) {
    double *later = wide.row(i) + statics, *earlier = later + size;
    std::copy_n(system.now.row(i), statics + states, wide.row(i));
    std::copy_n(system.lead.row(i), leads, later + states);
    std::copy_n(system.lag.row(i), states, earlier);
    std::copy_n(system.now.row(i) + statics + states, plan.forward, earlier + states + plan.mixed);
  }
  Pencil pencil{Matrix::zeros(size, size), Matrix::zeros(size, size), eliminate(wide, statics) < kNilPivot};
  const int dynamic = height - statics;
  for (int i = 0; i < dynamic; i++) {
    const double* row = wide.row(statics + i) + statics;
    std::copy_n(row, size, pencil.later.row(i));
    for (int j = 0; j < size; j++) pencil.earlier(i, j) = -row[size + j];
  }
  // A variable that is both lagged and led stands in w twice.
  for (int i = 0; i < plan.mixed; i++) {
    pencil.later(dynamic + i, plan.backward + i) = 1;
    pencil.earlier(dynamic + i, states + i) = 1;
  }
  return pencil;
}

// The X for which the projector on the unstable subspace maps (s, X s) to zero, for every s.
Matrix stable_graph(const Matrix& projector, int states, int leads) {
  const Matrix reordered = Matrix::zeros(projector.rows, leads + states);
  for (int i = 0; i < projector.rows; i++) {
    std::rotate_copy(projector.row(i), projector.row(i) + states, projector.row(i) + states + leads, reordered.row(i));
  }
  eliminate(reordered, leads);
  const Matrix graph =
      product(inverse(reordered.block(0, 0, leads, leads)).matrix, reordered.block(0, leads, leads, states), -1);
  // The projector has rank `leads`, so the rows that are left over vanish, unless there is no such X.
  const bool exists = largest(reordered.some_rows(leads, states)) < 1e-3 * std::max(largest(projector), 1.0);
  return exists ? graph : NAN * graph;
}

}  // namespace

Division divide_roots(const Plan& plan, const Scaled& system) {
  const int states = plan.endogenous_states(), leads = plan.endogenous_leads();
  Division division{0, Matrix::zeros(plan.leads.size, plan.states.size)};
  if (states + leads == 0) return division;
  const Pencil pencil = make_pencil(plan, system);
  if (pencil.is_singular) return {NAN, {}};
  const Matrix projector = outer_projector(pencil.earlier, pencil.later, kStableRadius);
  const double unstable = trace(projector);
  division.excess = std::abs(unstable - std::round(unstable)) < 1e-3 ? leads - std::round(unstable) : NAN;
  if (division.excess == 0) division.expectation.set_block(0, 0, stable_graph(projector, states, leads));
  return division;
}

int count_explosive_exogenous_roots(const Plan& plan, const Scaled& system, const Matrix& exogenous_inverse) {
  const int first = plan.endogenous_states(), count = plan.states.size - first, offset = plan.endogenous();
  const Matrix on_states = product(exogenous_inverse, system.lag.block(offset, first, plan.total - offset, count));
  const Matrix transition = Matrix::blank(count, count);
  for (int i = 0; i < count; i++) {
    std::copy_n(on_states.row(plan.states[first + i] - offset), transition.stride, transition.row(i));
  }
  if (plan.exogenous_is_triangular) {
    int explosive = 0;
    for (int i = 0; i < count; i++) explosive += std::abs(transition(i, i)) >= kStableRadius;
    return explosive;
  }
  if (!std::isfinite(largest(transition)) || powers_vanish(transition, kStableRadius)) return 0;
  const double unstable = trace(outer_projector(transition, Matrix::identity(count), kStableRadius));
  return std::isfinite(unstable) ? static_cast<int>(std::round(unstable)) : 1;
}

}  // namespace dsgejax
