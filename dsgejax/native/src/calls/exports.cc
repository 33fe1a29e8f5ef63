// What the library offers to Python: the handlers of XLA's calls, and its settings.
#include <algorithm>
#include <optional>

#include "calls/batch.h"
#include "calls/formulas.h"
#include "calls/likelihood.h"
#include "dense/blas.h"
#include "dense/stein.h"
#include "solver/solve.h"

namespace dsgejax {
namespace {

void write_or_zeros(const Matrix& matrix, const Member& member, RealResult& result, int64_t size) {
  double* entries = member.into(result, size);
  matrix ? matrix.write(entries) : void(std::fill_n(entries, size, 0.0));
}

ffi::Error solve_call(Reals entries, Description description, RealResult on_states, RealResult on_shocks,
                      RealResult response, StatusResult status) {
  return for_each_member(status, [&](const Member& member) {
    Layout layout(as_indices(description), member.of(entries));
    const Equations equations = layout.equations();
    layout.finish();
    const Solution solution = solve(equations);
    const int64_t total = equations.plan.total;
    write_or_zeros(solution.on_states, member, on_states, total * equations.lag.width);
    write_or_zeros(solution.on_shocks, member, on_shocks, total * equations.impulse.width);
    write_or_zeros(solution.response, member, response, total * total);
    *member.into(status, 1) = solution.status;
  });
}

// An empty `right` stands for the transpose of `left`.
ffi::Error stein_call(Reals left, Reals right, Reals constant, Description description, RealResult total) {
  // Under `jacfwd` only the constant differs between members, so their powers are kept.
  std::optional<Series> series;
  std::pair<const double*, const double*> squared;
  return for_each_member(total, [&](const Member& member) {
    Layout layout(as_indices(description), {});
    const int64_t rows = layout.count(), columns = layout.count(), doublings = layout.count(kSteinDoublings);
    const Input l = member.of(left), r = member.of(right), c = member.of(constant);
    require(l.size == rows * rows && c.size == rows * columns &&
            (r.size ? r.size == columns * columns : rows == columns));
    if (!series || squared != std::pair(l.values, r.values)) {
      series.emplace(Matrix::read(l.values, rows, rows), r.size ? Matrix::read(r.values, columns, columns) : Matrix(),
                     doublings);
      squared = {l.values, r.values};
    }
    series->sum(Matrix::read(c.values, rows, columns)).write(member.into(total, c.size));
  });
}

ffi::Error likelihood_call(Reals numbers, Reals data, Description description, RealResult value, StatusResult status) {
  return for_each_member(value, [&](const Member& member) {
    const Likelihood found = log_likelihood(Layout(as_indices(description), member.of(numbers)), member.of(data));
    *member.into(value, 1) = found.value;
    *member.into(status, 1) = found.status;
  });
}

ffi::Error gradient_call(Reals numbers, Reals data, Description description, RealResult value, StatusResult status,
                         RealResult by_numbers, RealResult by_data) {
  return for_each_member(value, [&](const Member& member) {
    auto with_slopes = [&](const Reals& buffer, RealResult& slopes) {
      Input input = member.of(buffer);
      input.slopes = member.into(slopes, input.size);
      std::fill_n(input.slopes, input.size, 0.0);
      return input;
    };
    const Layout layout(as_indices(description), with_slopes(numbers, by_numbers));
    const Likelihood found = log_likelihood(layout, with_slopes(data, by_data));
    *member.into(value, 1) = found.value;
    *member.into(status, 1) = found.status;
  });
}

ffi::Error formulas_call(Reals inputs, Reals constants, Description description, RealResult outputs) {
  return for_each_member(outputs, [&](const Member& member) {
    const int count = outputs->dimensions().back();
    Formulas(as_indices(description), member.of(inputs), member.of(constants))
        .write_outputs(member.into(outputs, count), count);
  });
}

ffi::Error pull_back_call(Reals inputs, Reals constants, Reals output_slopes, Description description,
                          RealResult input_slopes) {
  return for_each_member(input_slopes, [&](const Member& member) {
    const Input at = member.of(inputs);
    Formulas(as_indices(description), at, member.of(constants))
        .pull_back(member.of(output_slopes), member.into(input_slopes, at.size));
  });
}

auto with_arguments() { return ffi::Ffi::Bind().Arg<Reals>(); }

}  // namespace
}  // namespace dsgejax

using namespace dsgejax;
using Statuses = ffi::Buffer<ffi::S64>;

#pragma GCC visibility push(default)

// clang-format off
XLA_FFI_DEFINE_HANDLER_SYMBOL(dsgejax_solve, solve_call,
    with_arguments().Attr<Description>("description").Ret<Reals>().Ret<Reals>().Ret<Reals>().Ret<Statuses>());
XLA_FFI_DEFINE_HANDLER_SYMBOL(dsgejax_stein, stein_call,
    with_arguments().Arg<Reals>().Arg<Reals>().Attr<Description>("description").Ret<Reals>());
XLA_FFI_DEFINE_HANDLER_SYMBOL(dsgejax_likelihood, likelihood_call,
    with_arguments().Arg<Reals>().Attr<Description>("description").Ret<Reals>().Ret<Statuses>());
XLA_FFI_DEFINE_HANDLER_SYMBOL(dsgejax_gradient, gradient_call,
    with_arguments().Arg<Reals>().Attr<Description>("description").Ret<Reals>().Ret<Statuses>().Ret<Reals>()
        .Ret<Reals>());
XLA_FFI_DEFINE_HANDLER_SYMBOL(dsgejax_formulas, formulas_call,
    with_arguments().Arg<Reals>().Attr<Description>("description").Ret<Reals>());
XLA_FFI_DEFINE_HANDLER_SYMBOL(dsgejax_pull_back, pull_back_call,
    with_arguments().Arg<Reals>().Arg<Reals>().Attr<Description>("description").Ret<Reals>());
// clang-format on

// These are called while nothing computes, before the handlers are registered.
extern "C" {

// Returns the name of the instruction set, or null if this processor lacks the one that was asked for.
const char* dsgejax_choose_instructions(const char* name) { return choose_routines(name) ? routines->name : nullptr; }

// With a `size` of zero, BLAS takes over where it is quicker than the chosen instructions.
void dsgejax_use_blas(Dgemm* dgemm, int size) { use_blas(dgemm, size ? size : routines->blas_from); }

void dsgejax_limit_memory(std::size_t bytes) { set_memory_limit(bytes); }

const char* dsgejax_operations() { return operation_names().c_str(); }
}

#pragma GCC visibility pop
