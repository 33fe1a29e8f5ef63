#include "calls/formulas.h"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace dsgejax {
namespace {

constexpr int kInstructionSize = 4;
constexpr double kTwoOverRootPi = 1.1283791670955125739;

struct Partials {
  double x = 0, y = 0, z = 0;
};

struct Operation {
  const char* name;
  double (*value)(double x, double y, double z);
  Partials (*partials)(double x, double y, double result);
};

// As in JAX, a tie shares the derivative equally.
Partials chosen_among(double x, double y, double result) {
  const double share = x == y ? 0.5 : 1;
  return {x == result ? share : 0, y == result ? share : 0};
}

double larger(double x, double y) { return std::isnan(y) ? y : std::max(x, y); }

// The value, and then the partial derivatives, for the operands x, y and z and the result r. Truth is 0 or 1.
#define OPERATION(name, value, ...)                                                                      \
  {name, [](double x, [[maybe_unused]] double y, [[maybe_unused]] double z) -> double { return value; }, \
   []([[maybe_unused]] double x, [[maybe_unused]] double y, [[maybe_unused]] double r) {                 \
     return Partials{__VA_ARGS__};                                                                       \
   }}

// clang-format off
const Operation kOperations[] = {
    OPERATION("add", x + y, 1, 1),
    OPERATION("sub", x - y, 1, -1),
    OPERATION("mul", x * y, y, x),
    OPERATION("div", x / y, 1 / y, -r / y),
    OPERATION("neg", -x, -1),
    OPERATION("square", x * x, 2 * x),
    OPERATION("integer_pow", std::pow(x, y), y * std::pow(x, y - 1)),
    OPERATION("pow", std::pow(x, y), y * std::pow(x, y - 1), std::log(x == 0 ? 1 : x) * r),
    OPERATION("sqrt", std::sqrt(x), 0.5 / r),
    OPERATION("rsqrt", 1 / std::sqrt(x), -0.5 * r / x),
    OPERATION("cbrt", std::cbrt(x), 1 / (3 * r * r)),
    OPERATION("exp", std::exp(x), r),
    OPERATION("expm1", std::expm1(x), r + 1),
    OPERATION("log", std::log(x), 1 / x),
    OPERATION("log1p", std::log1p(x), 1 / (1 + x)),
    OPERATION("logistic", 1 / (1 + std::exp(-x)), r * (1 - r)),
    OPERATION("sin", std::sin(x), std::cos(x)),
    OPERATION("cos", std::cos(x), -std::sin(x)),
    OPERATION("tan", std::tan(x), 1 + r * r),
    OPERATION("asin", std::asin(x), 1 / std::sqrt(1 - x * x)),
    OPERATION("acos", std::acos(x), -1 / std::sqrt(1 - x * x)),
    OPERATION("atan", std::atan(x), 1 / (1 + x * x)),
    OPERATION("sinh", std::sinh(x), std::cosh(x)),
    OPERATION("cosh", std::cosh(x), std::sinh(x)),
    OPERATION("tanh", std::tanh(x), 1 - r * r),
    OPERATION("erf", std::erf(x), kTwoOverRootPi * std::exp(-x * x)),
    OPERATION("erfc", std::erfc(x), -kTwoOverRootPi * std::exp(-x * x)),
    OPERATION("abs", std::abs(x), x >= 0 ? 1.0 : -1.0),
    OPERATION("sign", x > 0 ? 1 : x < 0 ? -1 : x, 0),
    OPERATION("max", larger(x, y), chosen_among(x, y, r)),
    OPERATION("min", -larger(-x, -y), chosen_among(x, y, r)),
    OPERATION("lt", x < y, 0),
    OPERATION("le", x <= y, 0),
    OPERATION("gt", x > y, 0),
    OPERATION("ge", x >= y, 0),
    OPERATION("eq", x == y, 0),
    OPERATION("ne", x != y, 0),
    OPERATION("and", x != 0 && y != 0, 0),
    OPERATION("or", x != 0 || y != 0, 0),
    OPERATION("not", x == 0, 0),
    OPERATION("select_n", x == 0 ? y : z, 0, x == 0 ? 1.0 : 0.0, x == 0 ? 0.0 : 1.0),
};
// clang-format on

}  // namespace

Formulas::Formulas(Indices description, const Input& inputs, const Input& constants)
    : inputs_(inputs.size), first_result_(inputs.size + constants.size) {
  Layout layout(description, {});
  code_ = layout.places(1 << 30);
  const int slots = first_result_ + code_.size / kInstructionSize;
  outputs_ = layout.places(slots);
  slots_ = Matrix::zeros(1, slots);
  double* values = slots_.data;
  std::copy_n(inputs.values, inputs.size, values);
  std::copy_n(constants.values, constants.size, values + inputs.size);
  const int* instruction = code_.data;
  for (int slot = first_result_; slot < slots; slot++, instruction += kInstructionSize) {
    const int code = instruction[0], x = instruction[1], y = instruction[2], z = instruction[3];
    require(code < static_cast<int>(std::size(kOperations)) && std::max({x, y, z}) < slot);
    values[slot] = kOperations[code].value(values[x], values[y], values[z]);
  }
}

void Formulas::write_outputs(double* outputs, int count) const {
  require(count == outputs_.size);
  for (int i = 0; i < count; i++) outputs[i] = slots_.data[outputs_[i]];
}

void Formulas::pull_back(const Input& output_slopes, double* input_slopes) const {
  require(output_slopes.size == outputs_.size);
  const Matrix all_slopes = Matrix::zeros(1, slots_.columns);
  double *slopes = all_slopes.data, *values = slots_.data;
  for (int i = 0; i < outputs_.size; i++) slopes[outputs_[i]] += output_slopes.values[i];
  for (int slot = slots_.columns - 1; slot >= first_result_; slot--) {
    const double slope = slopes[slot];
    if (slope == 0) continue;
    const int* instruction = code_.data + kInstructionSize * (slot - first_result_);
    const Partials partials =
        kOperations[instruction[0]].partials(values[instruction[1]], values[instruction[2]], values[slot]);
    // An operand that does not count must stay untouched by a slope that is not finite.
    if (partials.x != 0) slopes[instruction[1]] += slope * partials.x;
    if (partials.y != 0) slopes[instruction[2]] += slope * partials.y;
    if (partials.z != 0) slopes[instruction[3]] += slope * partials.z;
  }
  std::copy_n(slopes, inputs_, input_slopes);
}

const std::string& operation_names() {
  static const std::string kNames = [] {
    std::string names;
    for (const Operation& operation : kOperations) names.append(operation.name).append(" ");
    return names;
  }();
  return kNames;
}

}  // namespace dsgejax
