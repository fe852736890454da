/* PETSc's MatMult as a compiled map, for real vectors that can borrow an array. */
#include <math.h>

#include "bridge.h"
#include "compiled.h"

typedef struct {
  Compiled base;
  Mat      matrix;
  Vec      source, target;
} ByMatMult;

static PetscErrorCode Multiply(const ByMatMult *map, const double *x, double *y, PetscInt *rows)
{
  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(map->target, rows));
  PetscCall(VecPlaceArray(map->source, (const PetscScalar *)x));
  PetscCall(VecPlaceArray(map->target, (PetscScalar *)y));
  PetscCall(MatMult(map->matrix, map->source, map->target));
  PetscCall(VecResetArray(map->source));
  PetscCall(VecResetArray(map->target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PUBLIC double skewsvd_apply_matmult(Compiled *map, ptrdiff_t place, const double *x, double *y, const double *z, double beta)
{
  PetscInt rows = 0;

  (void)place;
  map->error = (int)Multiply((ByMatMult *)map, x, y, &rows);
  return map->error ? NAN : AddAndSquare(rows, y, z, beta);
}
