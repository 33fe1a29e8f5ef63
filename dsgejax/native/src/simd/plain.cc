// The routines for any processor: SSE2 on x86-64, and NEON on Arm.
#define DSGEJAX_LANES 2
#include "simd/elimination.h"
#include "simd/entrywise.h"
#include "simd/product.h"

namespace dsgejax {

const Routines kPlainRoutines = {"plain", 64, multiply, combine, dot, transpose, mirror, invert, whiten};

}  // namespace dsgejax
