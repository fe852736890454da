/* PETSc's MatMult as a compiled map, for real vectors that can borrow an array. */
#include <math.h>

#include "bridge.h"
#include "compiled.h"

/* Mirrors MatMult in compiled.py. */
typedef struct {
  Compiled base;
  Mat      matrix;
  Vec      source, target;
  /* SciPy's BLAS, so that a step rounds as those that Python takes do. */
  void (*daxpy)(const void *, const double *, const double *, const void *, double *, const void *);
  double (*ddot)(const void *, const double *, const void *, const double *, const void *);
  const void *rows, *one; /* integers of the width that this BLAS takes */
} ByMatMult;

static PetscErrorCode Multiply(const ByMatMult *map, const double *x, double *y)
{
  PetscFunctionBegin;
  PetscCall(VecPlaceArray(map->source, (const PetscScalar *)x));
  PetscCall(VecPlaceArray(map->target, (PetscScalar *)y));
  PetscCall(MatMult(map->matrix, map->source, map->target));
  PetscCall(VecResetArray(map->source));
  PetscCall(VecResetArray(map->target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SKEWSVD_PUBLIC double skewsvd_apply_matmult(Compiled *base, PETSC_UNUSED ptrdiff_t place,
                                            const double *x, double *y, const double *z,
                                            double beta)
{
  const ByMatMult *map = (ByMatMult *)base;

  base->error = (int)Multiply(map, x, y);
  if (base->error) return NAN;
  map->daxpy(map->rows, &beta, z, map->one, y, map->one);
  return map->ddot(map->rows, y, map->one, y, map->one);
}
