// Large products, for which the packing that BLAS does pays off.
#pragma once

#include "simd/routines.h"

namespace dsgejax {

// Fortran's dgemm. Python passes the one that SciPy ships, so nothing is linked.
using Dgemm = void(const char*, const char*, const int*, const int*, const int*, const double*, const double*,
                   const int*, const double*, const int*, const double*, double*, const int*);

// Uses `dgemm` for products of `size`^3 multiplications or more; with a null pointer, for none.
void use_blas(Dgemm* dgemm, int size);

// Computes the product with BLAS or with the vector routines, whichever is quicker.
void compute(const Product& product);

}  // namespace dsgejax
