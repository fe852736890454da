/* What petsc4py cannot ask of a preconditioner, or do to a KSP. */
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include "bridge.h"

/* Finds the matrix that the PC is built from, or NULL. PCGetOperators would create one. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_pc_matrix(PC pc, Mat *matrix)
{
  *matrix = pc->pmat;
  return PETSC_SUCCESS;
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_pc_is_set_up(PC pc, int *set_up)
{
  *set_up = pc->setupcalled != 0;
  return PETSC_SUCCESS;
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_pc_has_set_up_routine(PC pc, int *has)
{
  *has = pc->ops->setup != NULL;
  return PETSC_SUCCESS;
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_pc_has_subdomains(PC pc, int *has)
{
  IS *subdomains;

  PetscFunctionBegin;
  PetscCall(PCASMGetLocalSubdomains(pc, NULL, &subdomains, NULL));
  *has = subdomains != NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_pc_has_fields(PC pc, int *has)
{
  IS first;

  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL)); /* PETSc does not count them */
  *has = !PCFieldSplitGetISByIndex(pc, 0, &first);
  PetscCall(PetscPopErrorHandler());
  PetscFunctionReturn(PETSC_SUCCESS);
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_pc_redundant_ksp(PC pc, KSP *inner)
{
  return PCRedundantGetKSP(pc, inner);
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_ksp_is_monitored(KSP ksp, int *is_monitored)
{
  *is_monitored = ksp->numbermonitors > 0;
  return PETSC_SUCCESS;
}

/* Unlike its address, an object's id is never given to another. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_object_id(PetscObject object, long long *id)
{
  *id = (long long)object->id;
  return PETSC_SUCCESS;
}

/* Prepares the KSP for vectors of another layout. KSPReset would also clear the PC and the user's
   viewers. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_ksp_free_vectors(KSP ksp)
{
  PetscFunctionBegin;
  PetscTryTypeMethod(ksp, reset);
  if (ksp->guess) PetscTryTypeMethod(ksp->guess, reset);
  PetscCall(VecDestroyVecs(ksp->nwork, &ksp->work));
  PetscCall(VecDestroy(&ksp->vec_rhs));
  PetscCall(VecDestroy(&ksp->vec_sol));
  ksp->setupstage = KSP_SETUP_NEW;
  PetscFunctionReturn(PETSC_SUCCESS);
}
