#include "filter/filter.h"

#include <algorithm>

#include "filter/doubling.h"

namespace dsgejax {
namespace {

// Fewer like periods than this are not worth doubling.
constexpr int kShortestRun = 12;
// The stationary covariance of a persistent process is a ruinous reference; a few ordinary steps bring it down.
constexpr int kShortestHead = 3;
// Further blocks that take ordinary steps, for as long as the covariance has not settled.
constexpr int kMostRetries = 4;

// The shortest stretch has 2^level periods. Stacking periods needs no inverse, so it beats doubling until the stacked
// observations outnumber the states.
int block_level(int observed, int states, int periods) {
  int level = 2;
  while (level > 0 && (observed << level) > std::max(3 * states / 2, 32)) level--;
  while ((observed << (level + 1)) <= states && (8 << level) <= periods) level++;
  return level;
}

}  // namespace

const System& Filter::Pattern::stack(int level) {
  if (stacks.empty()) stacks.push_back(make_system(loadings));
  while (static_cast<int>(stacks.size()) <= level) stacks.push_back(two_periods(stacks.back()));
  return stacks[level];
}

Filter::Filter(const Sample& sample, int periods, int presample, const Belief& start)
    : sample_(sample),
      periods_(periods),
      presample_(presample),
      belief_(start),
      shared_(start.mean->rows),
      counted_(start.mean->rows),
      repeated_(start.mean->rows) {}

void Filter::shift_mean(const Var& shift) {
  const Var spare(Matrix::zeros(belief_.mean->rows - 1, shift->columns));
  belief_.mean = combination(1, belief_.mean, 1, stack_rows(shift, spare));
}

void Filter::scale_covariance(double factor) {
  belief_.covariance = combination(factor, belief_.covariance, 0, belief_.covariance);
}

Filter::Pattern& Filter::pattern_of(const Regime& regime, std::vector<int> places) {
  const auto [found, is_new] = patterns_.try_emplace({&regime, std::move(places)});
  if (is_new) {
    const Indices kept{found->first.second.data(), static_cast<int>(found->first.second.size())};
    found->second = {&regime, kept, keep_observables(regime.loadings, kept), {}};
  }
  return found->second;
}

void Filter::run(const Regime& regime, int last) {
  for (int first = now_; first < last && !is_singular_;) {
    const int end = sample_.end_of_pattern(first, last);
    std::vector<int> places = sample_.present_in(first, first);
    if (end - first >= kShortestRun && !places.empty()) {
      run_gaps(regime, first);
      run_alike(pattern_of(regime, std::move(places)), end);
    }
    first = end;
  }
  run_gaps(regime, last);
}

void Filter::run_gaps(const Regime& regime, int last) {
  std::vector<int> fullest;
  for (int period = now_ + 1; period < last; period++) {
    std::vector<int> repeated = sample_.present_in(period - 1, period);
    if (repeated.size() > fullest.size()) fullest = std::move(repeated);
  }
  if (!fullest.empty()) is_singular_ |= is_singular_in_the_long_run(pattern_of(regime, std::move(fullest)).loadings);
  while (now_ < last && !is_singular_) {
    step_to(pattern_of(regime, sample_.present_in(now_, now_)), sample_.end_of_pattern(now_, last), 0);
  }
}

void Filter::run_alike(Pattern& pattern, int last) {
  if (is_singular_ |= is_singular_in_the_long_run(pattern.loadings)) return;
  const int level = block_level(pattern.places.size, belief_.mean->columns, last - now_), length = 1 << level;
  step_to(pattern, now_ + kShortestHead + (last - now_ - kShortestHead) % length, level);

  Doubling doubling(pattern.stack(level), belief_);
  for (int retry = 0; retry < kMostRetries && last - now_ > length && doubling.is_unsettled(); retry++) {
    step_to(pattern, now_ + length, level);
    doubling = Doubling(pattern.stack(level), belief_);
  }
  if (is_singular_ |= doubling.is_singular()) return;
  auto blocks = [&](int count) {
    return sample_.deviations(pattern.regime->constants, pattern.places, now_, length, count, 0);
  };
  const bool ends_presample = now_ < presample_ && presample_ < last;
  if (ends_presample) {
    const int count = (presample_ - now_) / length, reached = now_ + count * length;
    const Belief aside = count ? doubling.filter(blocks(count), repeated_, reached < presample_) : belief_;
    take_steps(aside, pattern, reached, presample_, level, repeated_);
  }
  belief_ =
      doubling.filter(blocks((last - now_) / length), ends_presample ? counted_ : current_misfit(), last < periods_);
  now_ = last;
}

void Filter::step_to(Pattern& pattern, int last, int top_level) {
  for (const int end : {std::clamp(presample_, now_, last), last}) {
    belief_ = take_steps(belief_, pattern, now_, end, top_level, current_misfit());
    now_ = end;
  }
}

// Ordinary steps, each over as many as 2^top_level stacked periods.
Belief Filter::take_steps(Belief belief, Pattern& pattern, int first, int last, int top_level, const Misfit& misfit) {
  for (int level = top_level; level >= 0; level--) {
    for (const int length = 1 << level; first + length <= last; first += length) {
      const System& system = pattern.stack(level);
      const Forecast step = forecast(system, belief.covariance);
      const Var data =
          sample_.deviations(pattern.regime->constants, pattern.places, first, length, 1, belief.mean->rows - 1);
      is_singular_ |= step.whitener.is_singular();
      belief = update(belief, system, step, data, misfit);
    }
  }
  return belief;
}

double Filter::finish() const {
  const Density whole = log_density(shared_.total() + counted_.total());
  const Density presample = log_density(shared_.total() + repeated_.total());
  counted_.set_slope(whole.slope);
  repeated_.set_slope(-1 * presample.slope);
  shared_.set_slope(whole.slope - presample.slope);
  return whole.value - presample.value;
}

}  // namespace dsgejax
