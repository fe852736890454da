/* A host that starts PETSc twice, keeps its solver's BV, and views the reason of a failure itself.
 */
#include <slepceps.h>

static PetscErrorCode Session(PetscInt n, int own_events)
{
  Mat           A;
  EPS           eps;
  BV            kept;
  PetscInt      columns;
  PetscLogEvent event;
  char          name[32];

  for (int i = 0; i < own_events; i++) {
    PetscCall(PetscSNPrintf(name, sizeof name, "Unused%d", i));
    PetscCall(PetscLogEventRegister(name, PETSC_OBJECT_CLASSID, &event));
  }
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 2, NULL, &A));
  for (PetscInt row = 1; row < n; row++) {
    PetscCall(MatSetValue(A, row, row - 1, -1.0, INSERT_VALUES));
    PetscCall(MatSetValue(A, row - 1, row, 1.0, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(EPSCreate(PETSC_COMM_SELF, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSGetBV(eps, &kept));
  for (PetscInt values = 2; values <= 6; values += 2) {
    PetscCall(EPSSetDimensions(eps, values, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(EPSSolve(eps));
    PetscCall(BVGetSizes(kept, NULL, NULL, &columns));
    PetscCheck(columns == values, PETSC_COMM_SELF, PETSC_ERR_PLIB,
               "the BV is not the solver's any more");
  }
  PetscCall(EPSSetTolerances(eps, 1e-9, 1));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSConvergedReasonView(eps, PETSC_VIEWER_STDOUT_SELF));
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}

int main(int argc, char **argv)
{
  MPI_Init(&argc, &argv);
  for (int session = 0; session < 2; session++) {
    PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
    PetscCall(Session(200, 300 * session));
    PetscCall(SlepcFinalize());
  }
  return MPI_Finalize();
}
