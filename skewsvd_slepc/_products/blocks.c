/* Lends the arrays of an AIJ matrix, which petsc4py would copy. */
#include "bridge.h"
#include "kernels/csr.h"

/* Finds the diagonal block, the off-diagonal block or NULL, and PETSc's garray, which has the
   global numbers of the latter's columns. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_blocks(Mat matrix, Mat *own, Mat *others,
                                             const PetscInt **ghosts)
{
  PetscBool parallel;

  PetscFunctionBegin;
  *own = matrix, *others = NULL, *ghosts = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(matrix, own, others, ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays stay valid while the matrix is unchanged, as a plain AIJ matrix lends its own. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_lend_rows(Mat block, Csr *rows)
{
  PetscInt           count, columns;
  const PetscInt    *starts, *indices;
  const PetscScalar *values;
  PetscBool          done;

  PetscFunctionBegin;
  PetscCall(MatGetSize(block, NULL, &columns));
  PetscCall(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &count, &starts, &indices, &done));
  PetscCall(MatSeqAIJGetArrayRead(block, &values));
  *rows = (Csr){.rows = count,
                .columns = columns,
                .wide_indices = sizeof(PetscInt) == 8,
                .value_stride = sizeof(PetscScalar) / sizeof(double),
                .starts = starts,
                .indices = indices,
                .values = (const double *)values};
  PetscCall(MatSeqAIJRestoreArrayRead(block, &values));
  PetscCall(MatRestoreRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &count, &starts, &indices, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}
