// Times one square product or inverse in each implementation. products.py compiles and calls it.
#include <Eigen/Dense>
#include <chrono>

#include "dense/algebra.h"
#include "dense/blas.h"

namespace {

using Dense = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

template <class Work>
double least_seconds(int size, Work work) {
  const int calls = 1 + 2000000 / (size * size * size + 500);
  double least = INFINITY;
  for (int repeat = 0; repeat < 60; repeat++) {
    const auto start = std::chrono::steady_clock::now();
    for (int call = 0; call < calls; call++) work();
    least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() / calls);
  }
  return least;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

// With `dgemm`, BLAS computes every product of eight rows or more. NaN if the processor lacks the instructions.
double time_kernel(int size, bool inverts, const char* instructions, dsgejax::Dgemm* dgemm) {
  if (!dsgejax::choose_routines(instructions)) return NAN;
  dsgejax::use_blas(dgemm, 1);
  const Dense entries = Dense::Random(size, size);
  const auto a = dsgejax::Matrix::read(entries.data(), size, size), b = a.copy();
  return least_seconds(size, [&] { inverts ? dsgejax::inverse(a).matrix : dsgejax::product(a, b); });
}

double time_eigen(int size, bool inverts) {
  const Dense a = Dense::Random(size, size), b = a;
  Dense result(size, size);
  return least_seconds(size, [&] {
    if (inverts) {
      result = a.inverse();
    } else {
      result.noalias() = a * b;
    }
  });
}
}
#pragma GCC visibility pop
