// The few routines that are compiled once for each instruction set. All else is built on them.
//
// Nothing here may be an inline function: the linker could pick the copy that was compiled for another processor.
#pragma once

namespace dsgejax {

// Rows are padded with zeros to a multiple of this many entries, so that no routine needs a scalar tail.
constexpr int kPadding = 4;

// A matrix with contiguous, padded rows.
struct View {
  double* data;
  long stride;
  int rows;
  int columns;
};

// The left factor of a product. It is read entry by entry, so it can be transposed at no cost.
struct Factor {
  const double* data;
  long row_step;
  long column_step;
  int rows;
  int columns;
};

// out = base + scale * left * right. `base` may be `out` itself, or have no data and count as zero.
struct Product {
  View out;
  View base;
  Factor left;
  View right;
  double scale;
  bool lower_only;  // leaves the entries above the diagonal undefined
};

struct Routines {
  const char* name;
  // The size of product, as the cube root of its multiplications, from which BLAS is quicker.
  int blas_from;
  void (*multiply)(const Product& product);
  // out = a x + b y
  void (*combine)(const View& out, double a, const View& x, double b, const View& y);
  double (*dot)(const View& x, const View& y);
  void (*transpose)(const View& out, const View& in);
  // Copies the lower triangle to the upper one.
  void (*mirror)(const View& matrix);
  // Inverts in place and returns log |det|. `panel` is n x 4, `strip` is 4 x n, and `pivots` holds n.
  double (*invert)(const View& matrix, const View& panel, const View& strip, int* pivots);
  // Replaces S by the lower triangular W with W S W' = I, and returns log det S. NaN unless S is positive definite.
  double (*whiten)(const View& matrix);
};

extern const Routines kPlainRoutines;
extern const Routines kAvx2Routines;
extern const Routines kAvx512Routines;

// The routines in use.
extern const Routines* routines;

// Uses the named instruction set, or for an empty name the best one. False if this processor lacks it.
bool choose_routines(const char* name);

}  // namespace dsgejax
