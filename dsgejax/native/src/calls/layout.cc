#include "calls/layout.h"

#include <algorithm>

namespace dsgejax {

int Layout::count(int most) {
  require(description_.size > 0 && description_[0] >= 0 && description_[0] <= most);
  const int result = description_[0];
  description_ = description_.part(1, description_.size - 1);
  return result;
}

Indices Layout::places(int end, int least) {
  const int size = count(description_.size - 1);
  const Indices result = description_.part(0, size);
  require(std::all_of(result.begin(), result.end(), [=](int place) { return place >= least && place < end; }));
  description_ = description_.part(size, description_.size - size);
  return result;
}

Input Layout::input(long size) {
  require(size <= numbers_.size);
  const Input result{numbers_.values, numbers_.slopes, static_cast<int>(size)};
  numbers_ = {result.values + size, result.slopes ? result.slopes + size : nullptr, numbers_.size - result.size};
  return result;
}

Sparse Layout::sparse(int height, int width) {
  const Indices rows = places(height), columns = places(width);
  require(rows.size == columns.size);
  return {height, width, rows, columns, input(rows.size)};
}

Equations Layout::equations() {
  constexpr int kMostVariables = 1 << 19;  // the pivot search has room for no more
  const int total = count(kMostVariables), shocks = count();
  // A braced list is evaluated from left to right.
  const Plan plan{count(total), count(total), count(total), count(total), total, flag(), places(total), places(total)};
  require(plan.endogenous() <= total && plan.endogenous_states() <= plan.states.size &&
          plan.endogenous_leads() <= plan.leads.size);
  for (int i = plan.endogenous_states(); i < plan.states.size; i++) require(plan.states[i] >= plan.endogenous());
  return {plan, sparse(total, plan.states.size), sparse(total, total), sparse(total, plan.leads.size),
          sparse(total, shocks)};
}

}  // namespace dsgejax
