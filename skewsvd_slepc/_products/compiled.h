/* A map that C can apply by itself. Each kind's structure begins with this one. */
#include "kernels/formats.h"

typedef struct Compiled {
  /* y = Op·x + beta·z, for the vector at this place. Returns the square of y's norm, or NaN. */
  double (*apply)(struct Compiled *map, ptrdiff_t place, const double *x, double *y, const double *z, double beta);
  int error; /* PETSc's code, after NaN */
} Compiled;
