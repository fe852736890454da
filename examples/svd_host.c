/* An ordinary SLEPc program that knows nothing of sslbd, or of Python. It finds the largest
   singular values of a central difference and compares them with their closed form.

     mpicc svd_host.c -o svd_host $(pkg-config --cflags --libs slepc) -lm
     mpiexec -n 2 ./svd_host -dll_append $(skewsvd library) -svd_type sslbd -svd_nsv 10 */
#include <slepcsvd.h>

int main(int argc, char **argv)
{
  Mat       A;
  SVD       svd;
  SVDType   type;
  PetscInt  n = 500, first, last, wanted, converged;
  PetscReal worst = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 2, NULL, 2, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    if (row > 0) PetscCall(MatSetValue(A, row, row - 1, -1.0, INSERT_VALUES));
    if (row < n - 1) PetscCall(MatSetValue(A, row, row + 1, 1.0, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));

  PetscCall(SVDCreate(PETSC_COMM_WORLD, &svd));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSetFromOptions(svd));
  PetscCall(SVDSolve(svd));

  PetscCall(SVDGetType(svd, &type));
  PetscCall(SVDGetDimensions(svd, &wanted, NULL, NULL));
  PetscCall(SVDGetConverged(svd, &converged));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s found %" PetscInt_FMT " singular values\n", type,
                        converged));
  for (PetscInt i = 0; i < converged; i++) {
    PetscReal sigma, residual,
        exact = 2 * PetscCosReal(PETSC_PI * (PetscReal)(i / 2 + 1) / (PetscReal)(n + 1));

    PetscCall(SVDGetSingularTriplet(svd, i, &sigma, NULL, NULL));
    PetscCall(SVDComputeError(svd, i, SVD_ERROR_RELATIVE, &residual));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.15f  error %.1e  residual %.1e\n", (double)sigma,
                          (double)PetscAbsReal(sigma - exact), (double)residual));
    worst = PetscMax(worst, PetscMax(residual, PetscAbsReal(sigma - exact)));
  }

  PetscCall(SVDDestroy(&svd));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return converged < wanted || worst > 1e-8;
}
