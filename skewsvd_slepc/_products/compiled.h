/* A map that C can apply by itself. Each kind's structure begins with this one. */
#include "formats.h"

typedef struct Compiled {
  /* y = Op·x + beta·z, for the vector at this place. Returns the square of y's norm, or NaN. */
  double (*apply)(struct Compiled *map, ptrdiff_t place, const double *x, double *y, const double *z, double beta);
  int error; /* PETSc's code, after NaN */
} Compiled;

/* y += beta·z, unless z is NULL. Returns the square of y's norm. */
static inline __attribute__((always_inline)) double AddAndSquare(ptrdiff_t rows, double *y, const double *z, double beta)
{
  Lanes     squares[2] = {{0}};
  ptrdiff_t k          = 0;

  for (; k + 8 <= rows; k += 8) {
#pragma GCC unroll 2
    for (int half = 0; half < 2; half++) {
      if (z) AT(y, k + 4 * half) += beta * AT(z, k + 4 * half);
      squares[half] += AT(y, k + 4 * half) * AT(y, k + 4 * half);
    }
  }
  for (; k < rows; k++) {
    if (z) y[k] += beta * z[k];
    squares[0][0] += y[k] * y[k];
  }
  squares[0] += squares[1];
  return squares[0][0] + squares[0][1] + squares[0][2] + squares[0][3];
}
