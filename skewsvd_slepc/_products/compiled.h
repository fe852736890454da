/* An operator that C can apply by itself, so that Lanczos steps need not return to Python.
   The structure of each kind begins with this one. compiled.py mirrors them. */
#ifndef SKEWSVD_COMPILED_H
#define SKEWSVD_COMPILED_H

#include "../_bridge/common.h"

typedef struct Compiled {
  /* Sets y = Op·x + beta·z, and returns ‖y‖², or NaN after an error. `place` is y's index in the
     Lanczos basis, whose parity tells on which half of a bipartite matrix y lies. */
  double (*apply)(struct Compiled *map, ptrdiff_t place, const double *x, double *y,
                  const double *z, double beta);
  int error; /* PETSc's code, after NaN */
} Compiled;

#endif
