/* What petsc4py cannot ask of a matrix: what it wraps, and whose product it has. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <petsc/private/matimpl.h>

#include "bridge.h"

/* Finds the wrapped matrix at this index, or NULL after the last one. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_wrapped_matrix(Mat matrix, int index, Mat *inner)
{
  const char *type = ((PetscObject)matrix)->type_name;
  PetscInt    count;

  PetscFunctionBegin;
  *inner = NULL;
  if (!strcmp(type, MATCOMPOSITE)) {
    PetscCall(MatCompositeGetNumberMat(matrix, &count));
    if (index < count) PetscCall(MatCompositeGetMat(matrix, index, inner));
  } else if (index == 0) {
    if (!strcmp(type, "transpose")) PetscCall(MatTransposeGetMat(matrix, inner));
    if (!strcmp(type, "hermitiantranspose")) PetscCall(MatHermitianTransposeGetMat(matrix, inner));
    if (!strcmp(type, MATNORMAL)) PetscCall(MatNormalGetMat(matrix, inner));
    if (!strcmp(type, MATNORMALHERMITIAN)) PetscCall(MatNormalHermitianGetMat(matrix, inner));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the address of the shared library that holds the code, or NULL if none does. */
static void *LibraryOf(void *function)
{
  Dl_info place;

  return dladdr(function, &place) ? place.dli_fbase : NULL;
}

/* A nest multiplies by its blocks' MatMultAdd, and a transpose by MatMultTranspose. */
static int HasForeignProduct(Mat matrix, void *petsc)
{
  void *products[] = {(void *)matrix->ops->mult, (void *)matrix->ops->multadd,
                      (void *)matrix->ops->multtranspose, (void *)matrix->ops->multtransposeadd};

  for (size_t i = 0; i < sizeof products / sizeof *products; i++)
    if (products[i] && (!petsc || LibraryOf(products[i]) != petsc)) return 1;
  return 0;
}

/* Tells whether a product runs code from outside PETSc on this rank, as after MatSetOperation. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_product_is_replaced(Mat matrix, int *replaced)
{
  static void *petsc;
  Mat          fresh, own, others;
  PetscBool    parallel;

  PetscFunctionBegin;
  if (!petsc) { /* The address of a public function would not do: it may lie in the host. */
    PetscCall(MatCreate(PETSC_COMM_SELF, &fresh));
    PetscCall(MatSetSizes(fresh, 0, 0, 0, 0));
    PetscCall(MatSetType(fresh, MATSEQAIJ));
    petsc = LibraryOf((void *)fresh->ops->mult);
    PetscCall(MatDestroy(&fresh));
  }
  *replaced = HasForeignProduct(matrix, petsc);
  PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATMPIAIJ, &parallel));
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(matrix, &own, &others, NULL));
    if (own && others)
      *replaced |= HasForeignProduct(own, petsc) || HasForeignProduct(others, petsc);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_claims_diagonal(Mat matrix, int *claimed)
{
  PetscBool flag;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(matrix, MATOP_GET_DIAGONAL, &flag));
  *claimed = (int)flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}
