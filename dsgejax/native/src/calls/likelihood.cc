#include "calls/likelihood.h"

#include <cmath>
#include <deque>
#include <optional>
#include <vector>

#include "filter/filter.h"
#include "filter/rule.h"
#include "filter/start.h"

namespace dsgejax {
namespace {

enum Start { kStationary, kDiffuse, kGiven };

Likelihood failure(int status) { return {-INFINITY, status}; }

int read_solved_loadings(Layout& layout, int states, int observables, Loadings& loadings) {
  const Equations equations = layout.equations();
  const int total = equations.plan.total;
  const Measurement measurement{layout.places(states), layout.places(total, -1), layout.sparse(observables, states),
                                layout.sparse(observables, total), layout.sparse(observables, total)};
  require(measurement.state_places.size == equations.plan.states.size && measurement.state_variables.size == states);
  return solve_for_loadings(equations, measurement, loadings);
}

// For rules that the JAX code has found, such as those under discretion.
int read_given_loadings(Layout& layout, int states, int observables, Loadings& loadings) {
  const int shocks = layout.count();
  auto matrix = [&](int rows, int columns) { return input_matrix(layout.input(long{rows} * columns), rows, columns); };
  loadings = {
      matrix(observables, states), matrix(states, states), matrix(observables, shocks), matrix(states, shocks), {}};
  return kDeterminate;
}

int read_regime(Layout& layout, int states, int observables, Regime& regime) {
  const double known_status = layout.input(1).values[0];
  if (known_status != 0) return static_cast<int>(known_status);
  const auto read = layout.flag() ? read_solved_loadings : read_given_loadings;
  if (const int status = read(layout, states, observables, regime.loadings)) return status;
  const Input deviations = layout.input(observables);
  regime.loadings.errors = error_covariance(deviations);
  regime.constants = layout.input(observables);
  return is_finite(deviations) && is_finite(regime.constants) ? kDeterminate : kNotFinite;
}

Belief read_start(Layout& layout, const Loadings& loadings) {
  const int states = loadings.a->rows;
  switch (layout.count(kGiven)) {
    case kStationary:
      return stationary_start(loadings);
    case kDiffuse:
      return diffuse_start(loadings);
    default:
      return {input_matrix(layout.input(states), 1, states),
              input_covariance(layout.input(long{states} * states), states)};
  }
}

// The regime in periods whose shocks are a matrix times independent draws.
Regime read_mixed(Layout& layout, Regime regime) {
  const int shocks = regime.loadings.d->columns;
  const Var mixing = input_matrix(layout.input(long{shocks} * shocks), shocks, shocks);
  regime.loadings.d = product(regime.loadings.d, mixing);
  regime.loadings.b = product(regime.loadings.b, mixing);
  return regime;
}

}  // namespace

Likelihood log_likelihood(Layout layout, const Input& data) {
  std::optional<Tape> tape;
  if (data.slopes) tape.emplace();
  const int states = layout.count(), observables = layout.count(), periods = layout.count();
  const int presample = layout.count(periods);
  require(long{periods} * observables == data.size);

  std::vector<Regime> regimes(layout.count(periods + 1));
  for (Regime& regime : regimes) {
    if (const int status = read_regime(layout, states, observables, regime)) return failure(status);
  }
  require(!regimes.empty());
  const Belief start = read_start(layout, regimes[0].loadings);
  if (!start.covariance) return failure(kUnitRoot);

  std::deque<Regime> mixed;  // the filter keeps their addresses
  Filter filter(Sample(data, observables), periods, presample, start);
  for (int reached = 0; reached < periods;) {
    const int last = layout.count(periods);
    require(last > reached);
    const Regime& regime = regimes[layout.count(static_cast<int>(regimes.size()) - 1)];
    if (layout.flag()) filter.shift_mean(input_matrix(layout.input(states), 1, states));
    if (layout.flag()) filter.scale_covariance(layout.input(1).values[0]);
    filter.run(layout.flag() ? mixed.emplace_back(read_mixed(layout, regime)) : regime, reached = last);
    if (filter.is_singular()) return failure(kStochasticSingularity);
  }
  layout.finish();

  const double value = filter.finish();
  if (!std::isfinite(value)) return failure(kStochasticSingularity);
  if (tape) tape->reverse();
  return {value, kDeterminate};
}

}  // namespace dsgejax
