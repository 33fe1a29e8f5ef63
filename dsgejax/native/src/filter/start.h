// The state's distribution before the sample. The belief is empty where a unit root leaves it undefined.
#pragma once

#include "filter/kalman.h"

namespace dsgejax {

Belief stationary_start(const Loadings& loadings);
// Stationary but for the directions of the unit roots, along which the initial values are unknown.
Belief diffuse_start(const Loadings& loadings);

}  // namespace dsgejax
