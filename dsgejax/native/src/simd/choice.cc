// Choosing the instruction set at run time.
#include <cstring>
#include <utility>

#include "simd/routines.h"

namespace dsgejax {

const Routines* routines = &kPlainRoutines;

bool choose_routines(const char* name) {
#if defined(DSGEJAX_EMULATE)
  // The wider routines were compiled to plain instructions, so that any processor can test their logic.
  const bool avx2 = true, avx512 = true;
#elif defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl");
#endif
  const std::pair<const Routines*, bool> best_first[] = {
#if defined(DSGEJAX_EMULATE) || defined(__x86_64__)
      {&kAvx512Routines, avx512},
      {&kAvx2Routines, avx2},
#endif
      {&kPlainRoutines, true}};
  for (const auto& [candidate, supported] : best_first) {
    if (supported && (!*name || std::strcmp(name, candidate->name) == 0)) {
      routines = candidate;
      return true;
    }
  }
  return false;
}

}  // namespace dsgejax
