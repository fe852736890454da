/* y = alpha·A·x + beta·z in sliced ELLPACK.

   Each lane of a vector sums one row of a slice. Padding has the value 0 and the offset 0, so it
   reads an entry of x that exists. The paths share ellpack_kernel.h, and differ only in how they
   gather the entries of x. */
#include <string.h>

#include "formats.h"

INLINE Double2 GatherTwo(const double *x, const int16_t *offsets)
{
  return (Double2){x[offsets[0]], x[offsets[1]]};
}

#define KERNEL EllpackPortable
#define TARGET
#define VECTOR Double2
#define GATHER GatherTwo
#include "ellpack_kernel.h"

#if defined(HAVE_X86_PATHS)

/* The kernel is bound by its number of loads, so the offsets are loaded two at a time. There is no
   AVX-512 path: with its gather instruction, the product took 1.7 times as long on AMD's Zen 4. */
AVX2 INLINE Double4 GatherFour(const double *x, const int16_t *offsets)
{
  int32_t low, high;

  memcpy(&low, offsets, sizeof low);
  memcpy(&high, offsets + 2, sizeof high);
  return (Double4){x[(int16_t)low], x[(int64_t)low >> 16], x[(int16_t)high],
                   x[(int64_t)high >> 16]};
}

  #define KERNEL EllpackAvx2
  #define TARGET AVX2
  #define VECTOR Double4
  #define GATHER GatherFour
  #include "ellpack_kernel.h"

#endif
