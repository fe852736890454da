/* Keeps the solver's BV objects in step with its matrix. */
#include <slepc/private/bvimpl.h>

#include "bridge.h"

/* Converting to SELL leaves a parallel matrix's layouts, and so its vectors', without their ranges. */
PetscErrorCode CompleteLayouts(Mat matrix)
{
  PetscLayout rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(matrix, &rows, &columns));
  PetscCall(PetscLayoutSetUp(rows));
  PetscCall(PetscLayoutSetUp(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc cannot take a BV's size back, and the host may hold its address. So it trades contents with a new one. */
PetscErrorCode EmptyBasis(BV basis)
{
  BV           fresh;
  struct _p_BV old;

  PetscFunctionBegin;
  if (!basis || !basis->m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVCreate(PetscObjectComm((PetscObject)basis), &fresh));
  PetscCall(BVSetOptionsPrefix(fresh, basis->hdr.prefix));
  PetscCall(PetscObjectSetOptions((PetscObject)fresh, basis->hdr.options));
  if (basis->hdr.type_name) PetscCall(BVSetType(fresh, basis->hdr.type_name));
  PetscCall(BVSetOrthogonalization(fresh, basis->orthog_type, basis->orthog_ref, basis->orthog_eta, basis->orthog_block));
  old              = *basis;
  *basis           = *fresh;
  *fresh           = old;
  basis->hdr.refct = old.hdr.refct;
  fresh->hdr.refct = 1;
  PetscCall(BVDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Setting operators of another size keeps the old BV, if another setter came first. */
PetscErrorCode FitBasis(BV basis, Mat matrix)
{
  PetscInt rows, local_rows;
  int      differs;

  PetscFunctionBegin;
  if (!basis || !basis->m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(MatGetLocalSize(matrix, &local_rows, NULL));
  differs = basis->N != rows || basis->n != local_rows || basis->nc;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &differs, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)matrix)));
  if (differs) PetscCall(EmptyBasis(basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BVGetSizes refuses a BV that has none yet. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_basis_columns(BV basis, int *columns)
{
  *columns = (int)basis->m;
  return PETSC_SUCCESS;
}
