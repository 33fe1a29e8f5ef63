// From a model's equations to its state-space form, differentiably.
#pragma once

#include "filter/system.h"
#include "solver/solve.h"

namespace dsgejax {

// How the filter's states and observables follow from the variables of one regime.
struct Measurement {
  Indices state_places;     // for each of the plan's states, its place among the filter's
  Indices state_variables;  // for each of the filter's states, its variable, or -1 if the regime has none
  Sparse lag, now, lead;    // the observables' coefficients on the filter's states(-1), on y, and on E y(+1)
};

// Fills all of `loadings` but the errors, if the status is kDeterminate.
Status solve_for_loadings(const Equations& equations, const Measurement& measurement, Loadings& loadings);

}  // namespace dsgejax
