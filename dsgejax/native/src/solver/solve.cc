#include "solver/solve.h"

#include <algorithm>
#include <cmath>

#include "dense/spectrum.h"
#include "dense/stein.h"
#include "solver/roots.h"

namespace dsgejax {
namespace {

constexpr int kNewtonSteps = 8;
constexpr double kRounding = 1e-13;
constexpr double kExact = 1e-11;
constexpr double kAcceptable = 1e-8;
// Limits on the entries of the solution and of an inverse, after scaling. The first is Dynare's.
constexpr double kRankLimit = 1e9;
constexpr double kSingularLimit = 1e13;
// The roots were counted already. This second look is coarser, since rounding blurs the powers of a double unit root.
constexpr double kSurelyExplosive = 1 + 1e-4;

// The rule that is the best reply to an expectation, and how far it is from confirming it.
struct Reply {
  Matrix on_states, response, inner, gap;
  double error;
};

// now + lead G is block triangular, because the exogenous block looks neither ahead nor at the others.
// `inner`, the inverse of its endogenous block, is computed unless it is given.
Reply reply_to(const Matrix& expectation, const Plan& plan, const Scaled& system, const Matrix& exogenous_inverse,
               Matrix inner = {}) {
  const int size = plan.endogenous(), given = plan.total - size;
  const Matrix top = system.now.some_rows(0, size).copy();
  const Matrix ahead = product(system.lead.some_rows(0, size), expectation);
  for (int i = 0; i < size; i++) {
    for (int j = 0; j < plan.states.size; j++) top(i, plan.states[j]) += ahead(i, j);
  }
  if (!inner) inner = inverse(top.block(0, 0, size, size)).matrix;
  const Matrix response = Matrix::zeros(plan.total, plan.total);
  response.set_block(0, 0, -1 * inner);
  response.set_block(0, size, product(inner, product(top.block(0, size, size, given), exogenous_inverse)));
  response.set_block(size, size, -1 * exogenous_inverse);

  const Matrix on_states = product(response, system.lag), gap = on_states.pick_rows(plan.leads) - expectation;
  return {on_states, response, inner, gap, largest(gap) / std::max(largest(on_states), 1.0)};
}

// Newton's method. The answer to the exogenous states is linear, so one step finds it; more follow if needed.
Reply refine(Matrix expectation, const Plan& plan, const Scaled& system, const Matrix& exogenous_inverse) {
  Reply reply = reply_to(expectation, plan, system, exogenous_inverse);
  for (int step = 0; step < kNewtonSteps && reply.error > kExact; step++) {
    const Matrix feedback = product(reply.response.pick_rows(plan.leads), system.lead);
    // As a rule the answer to the endogenous states is exact already. Then it stays, and so does the inverse.
    const int states = plan.states.size, leads = plan.leads.size, endogenous = plan.endogenous_states();
    const bool is_settled = largest(reply.gap.block(0, 0, leads, endogenous)) < kRounding;
    const int first = is_settled ? endogenous : 0, count = states - first;
    const Matrix onward = reply.on_states.pick_rows(plan.states).block(first, first, count, count);
    const Matrix move = Matrix::zeros(leads, states);
    move.set_block(0, first, solve_stein(feedback, onward, reply.gap.block(0, first, leads, count)));
    add(expectation, move);
    reply = reply_to(expectation, plan, system, exogenous_inverse, is_settled ? reply.inner : Matrix());
  }
  return reply;
}

Solution in_own_units(const Reply& reply, const Equations& equations, const Scaled& system) {
  const Plan& plan = equations.plan;
  const double *units = system.units.data, *row_scales = system.row_scales.data;
  const Matrix per_state = Matrix::zeros(1, plan.states.size);
  for (int j = 0; j < plan.states.size; j++) per_state(0, j) = 1 / units[plan.states[j]];
  for (int i = 0; i < plan.total; i++) {
    for (int j = 0; j < plan.states.size; j++) reply.on_states(i, j) *= units[i] * per_state(0, j);
    for (int j = 0; j < plan.total; j++) reply.response(i, j) *= units[i] * row_scales[j];
  }
  return {kDeterminate, reply.on_states, product(reply.response, equations.impulse.dense()), reply.response};
}

}  // namespace

Solution solve(const Equations& equations) {
  for (const Sparse* matrix : {&equations.lag, &equations.now, &equations.lead, &equations.impulse}) {
    if (!is_finite(matrix->entries)) return {kNotFinite};
  }
  const Plan& plan = equations.plan;
  const Scaled system = scale(equations);
  const Division division = divide_roots(plan, system);
  if (std::isnan(division.excess)) return {kSingularSystem};

  const int size = plan.endogenous(), given = plan.total - size;
  const Matrix exogenous_inverse = inverse(system.now.block(size, size, given, given)).matrix;
  const int explosive = count_explosive_exogenous_roots(plan, system, exogenous_inverse);
  if (division.excess > explosive) return {kIndeterminate};
  if (division.excess < explosive) return {kNoStableSolution};
  if (explosive > 0 || !(largest(division.expectation) < kRankLimit)) return {kRankFailure};

  const Reply reply = refine(division.expectation, plan, system, exogenous_inverse);
  if (!(largest(reply.response) < kSingularLimit)) return {kSingularSystem};
  const int states = plan.endogenous_states();
  const bool stable = powers_vanish(reply.on_states.block(plan.statics, 0, states, states), kSurelyExplosive);
  if (!(stable && reply.error < kAcceptable)) return {kRankFailure};
  return in_own_units(reply, equations, system);
}

}  // namespace dsgejax
