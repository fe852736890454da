/* Keeps the solver's BV objects in step with its matrix. */
#include <slepc/private/bvimpl.h>

#include "plugin.h"

/* Sets up the matrix's layouts. Converting to SELL leaves those of a parallel matrix, and so of its
   vectors, without their ranges. */
PetscErrorCode CompleteLayouts(Mat matrix)
{
  PetscLayout rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(matrix, &rows, &columns));
  PetscCall(PetscLayoutSetUp(rows));
  PetscCall(PetscLayoutSetUp(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees a BV's columns and forgets its size. SLEPc cannot do that, and the host may hold the BV's
   address. So it trades contents with a new one. */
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
  PetscCall(BVSetOrthogonalization(fresh, basis->orthog_type, basis->orthog_ref, basis->orthog_eta,
                                   basis->orthog_block));
  old = *basis;
  *basis = *fresh;
  *fresh = old;
  basis->hdr.refct = old.hdr.refct;
  fresh->hdr.refct = 1;
  PetscCall(BVDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties a BV that does not fit the matrix. SLEPc keeps the old one when operators of another size
   are set, if another setter came first. */
PetscErrorCode FitBasis(BV basis, Mat matrix)
{
  PetscInt rows, local_rows;
  int      differs;

  PetscFunctionBegin;
  if (!basis || !basis->m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(MatGetLocalSize(matrix, &local_rows, NULL));
  differs = basis->N != rows || basis->n != local_rows || basis->nc;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &differs, 1, MPI_INT, MPI_LOR,
                             PetscObjectComm((PetscObject)matrix)));
  if (differs) PetscCall(EmptyBasis(basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts a BV's columns. BVGetSizes refuses one that has none yet. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_basis_columns(BV basis, int *columns)
{
  *columns = (int)basis->m;
  return PETSC_SUCCESS;
}
