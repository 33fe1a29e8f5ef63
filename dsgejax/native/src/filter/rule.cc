#include "filter/rule.h"

#include <cmath>

#include "dense/stein.h"

namespace dsgejax {
namespace {

double dot_rows(const Matrix& x, int i, const Matrix& y, int j) {
  return routines->dot({x.row(i), x.stride, 1, x.columns}, {y.row(j), y.stride, 1, y.columns});
}

// The solver's iterations are not differentiated; their equations are. With R the response and E = G[leads],
//   dG = R (dlag + dnow G + dlead E A + lead dE A)     dH = R (dimpulse + dnow H + dlead E B + lead dE B)
// so only dE feeds back, through one Stein equation. This is the transpose, read off at the entries that exist.
void reverse_solution(const Equations& equations, const Measurement& measurement, const Matrix& response, const Var& g,
                      const Var& h) {
  const Indices leads = equations.plan.leads;
  const Matrix a = g->pick_rows(measurement.state_variables), b = h->pick_rows(measurement.state_variables);
  const Matrix lead = equations.lead.dense(), led_response = response.pick_rows(leads), a_transposed = transposed(a);
  Matrix on_g = product(response.t(), g.slope());
  const Matrix on_h = product(response.t(), h.slope());

  const Matrix direct =
      product(product(lead.t(), on_g), a_transposed, 1, product(product(lead.t(), on_h), transposed(b)));
  add_product(on_g, led_response.t(), solve_stein(transposed(product(led_response, lead)), a_transposed, direct));

  const Matrix expectation = g->pick_rows(leads), next_g = product(expectation, a), next_h = product(expectation, b);
  auto read = [](const Sparse& matrix, auto slope_at) {
    for (int e = 0; e < matrix.entries.size; e++)
      matrix.entries.slopes[e] += slope_at(matrix.rows[e], matrix.columns[e]);
  };
  read(equations.lag, [&](int i, int j) { return on_g(i, measurement.state_places[j]); });
  read(equations.now, [&](int i, int j) { return dot_rows(on_g, i, *g, j) + dot_rows(on_h, i, *h, j); });
  read(equations.lead, [&](int i, int j) { return dot_rows(on_g, i, next_g, j) + dot_rows(on_h, i, next_h, j); });
  read(equations.impulse, [&](int i, int j) { return on_h(i, j); });
}

}  // namespace

Status solve_for_loadings(const Equations& equations, const Measurement& measurement, Loadings& loadings) {
  const Solution solution = solve(equations);
  if (solution.status != kDeterminate) return solution.status;
  const Var g(solution.on_states.spread_columns(measurement.state_places, measurement.state_variables.size));
  const Var h(solution.on_shocks);
  Tape::record([=, response = solution.response] { reverse_solution(equations, measurement, response, g, h); });

  loadings.a = pick_rows(g, measurement.state_variables);
  loadings.b = pick_rows(h, measurement.state_variables);
  loadings.c = sparse_product(measurement.now, g, input_matrix(measurement.lag));
  loadings.d = sparse_product(measurement.now, h);
  if (measurement.lead.entries.size) {
    const Var expected = sparse_product(measurement.lead, g);
    loadings.c = product(expected, loadings.a, 1, loadings.c);
    loadings.d = product(expected, loadings.b, 1, loadings.d);
  }
  const bool finite = std::isfinite(largest(*g) + largest(*h) + largest(*loadings.c) + largest(*loadings.d));
  return finite ? kDeterminate : kNotFinite;
}

}  // namespace dsgejax
