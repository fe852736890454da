/* A host that checks what embedding must leave alone. It prints "done" and returns 0 if all is
 * well. */
#define _GNU_SOURCE
#include <fenv.h>
#include <locale.h>
#include <signal.h>
#include <slepceps.h>
#include <slepcsvd.h>

#define Expect(condition) \
  PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "not so: %s", #condition)

static char last_message[4096];

static PetscErrorCode Remember(MPI_Comm comm, int line, const char *function, const char *file,
                               PetscErrorCode code, PetscErrorType type, const char *message,
                               void *context)
{
  if (type == PETSC_ERROR_INITIAL) snprintf(last_message, sizeof last_message, "%s", message);
  return code;
}

static PetscErrorCode Difference(MPI_Comm comm, PetscInt n, PetscScalar below, Mat *A)
{
  PetscInt first, last;

  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, n, n, 2, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    if (row > 0) PetscCall(MatSetValue(*A, row, row - 1, below, INSERT_VALUES));
    if (row < n - 1) PetscCall(MatSetValue(*A, row, row + 1, 1.0, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode StrictSVD(SVD svd, PetscReal sigma, PetscReal residual, PetscReal *error,
                                void *context)
{
  *error = 1e4 * residual;
  return 0;
}

static PetscErrorCode StrictEPS(EPS eps, PetscScalar real, PetscScalar imaginary,
                                PetscReal residual, PetscReal *error, void *context)
{
  return StrictSVD(NULL, 0, residual, error, context);
}

static PetscErrorCode Broken(Mat A, Vec x, Vec y)
{
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "the host's own words");
}

/* Both solvers at once, each under a convergence test of the host's. */
static PetscErrorCode SolveBoth(MPI_Comm comm, PetscInt n)
{
  Mat         A;
  SVD         svd;
  EPS         eps;
  PetscReal   sigma, residual, exact = 2 * PetscCosReal(PETSC_PI / (n + 1));
  PetscScalar real, imaginary;

  PetscCall(Difference(comm, n, -1.0, &A));
  PetscCall(SVDCreate(comm, &svd));
  PetscCall(EPSCreate(comm, &eps));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(SVDSetConvergenceTestFunction(svd, StrictSVD, NULL, NULL));
  PetscCall(EPSSetConvergenceTestFunction(eps, StrictEPS, NULL, NULL));
  PetscCall(SVDSetType(svd, "sslbd"));
  PetscCall(EPSSetType(eps, "sslbd"));
  PetscCall(SVDSolve(svd));
  PetscCall(EPSSolve(eps));
  PetscCall(SVDGetSingularTriplet(svd, 0, &sigma, NULL, NULL));
  PetscCall(SVDComputeError(svd, 0, SVD_ERROR_ABSOLUTE, &residual));
  Expect(PetscAbsReal(sigma - exact) < 1e-12 && residual < 1e-12);
  PetscCall(EPSGetEigenvalue(eps, 0, &real, &imaginary));
  PetscCall(EPSComputeError(eps, 0, EPS_ERROR_ABSOLUTE, &residual));
  Expect(PetscAbsReal(PetscAbsScalar(real + imaginary) - exact) < 1e-12 && residual < 1e-12);
  PetscCall(SVDDestroy(&svd));
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}

static PetscErrorCode ExpectFailure(Mat A, const char *cause)
{
  SVD            svd;
  PetscErrorCode code;

  PetscCall(SVDCreate(PETSC_COMM_WORLD, &svd));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSetType(svd, "sslbd"));
  PetscCall(PetscPushErrorHandler(Remember, NULL));
  code = SVDSolve(svd);
  PetscCall(PetscPopErrorHandler());
  Expect(code && strstr(last_message, cause));
  PetscCall(SVDDestroy(&svd));
  return MatDestroy(&A);
}

int main(int argc, char **argv)
{
  struct sigaction before[32], after;
  char            *options_before, *options_after;
  MPI_Comm         half;
  PetscMPIInt      rank;
  Mat              A;
  int              traps;
  MPI_Errhandler   mpi_before, mpi_after;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  signal(SIGINT, SIG_DFL);
  for (int i = 1; i < 32; i++) sigaction(i, NULL, &before[i]);
  PetscCall(PetscOptionsGetAll(NULL, &options_before));
  PetscCallMPI(MPI_Comm_get_errhandler(MPI_COMM_WORLD, &mpi_before));
  feenableexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW);
  traps = fegetexcept();

  PetscCall(SolveBoth(PETSC_COMM_WORLD, 300));
  Expect(fegetexcept() == traps);
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank / 2, rank, &half));
  for (int round = 0; round < 10 + 5 * (rank / 2); round++)
    PetscCall(SolveBoth(half, 20 + round + 7 * (rank / 2)));
  PetscCallMPI(MPI_Comm_free(&half));

  PetscCall(Difference(PETSC_COMM_WORLD, 50, 1.0, &A));
  PetscCall(ExpectFailure(A, "not skew-symmetric"));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 50, 50, NULL, &A));
  PetscCall(MatShellSetOperation(A, MATOP_MULT, (void (*)(void))Broken));
  PetscCall(ExpectFailure(A, "the host's own words"));
  PetscCall(SolveBoth(PETSC_COMM_WORLD, 31));

  for (int i = 1; i < 32; i++)
    Expect(!sigaction(i, NULL, &after) && after.sa_handler == before[i].sa_handler);
  PetscCall(PetscOptionsGetAll(NULL, &options_after));
  Expect(!strcmp(options_before, options_after) && !strcmp(setlocale(LC_ALL, NULL), "C"));
  PetscCallMPI(MPI_Comm_get_errhandler(MPI_COMM_WORLD, &mpi_after));
  Expect(mpi_before == mpi_after);
  PetscCall(PetscFree(options_before));
  PetscCall(PetscFree(options_after));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "done\n"));
  return SlepcFinalize();
}
