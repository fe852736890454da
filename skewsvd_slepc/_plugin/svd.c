/* The SVD type: its table of operations, and Python's access to the object's private fields. */
#include <slepc/private/svdimpl.h>

#include "bridge.h"

static PetscErrorCode MultiplyNegated(Mat transpose, Vec x, Vec y)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(transpose, &matrix));
  PetscCall(MatMult(matrix, x, y));
  PetscCall(VecScale(y, -1.0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SVDComputeError applies the transpose, which a shell may lack. It is -A. */
static PetscErrorCode ReplaceTranspose(SVD svd)
{
  PetscInt local, size;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(svd->OP, &local, NULL));
  PetscCall(MatGetSize(svd->OP, &size, NULL));
  PetscCall(MatDestroy(&svd->AT));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)svd), local, local, size, size, svd->OP, &svd->AT));
  PetscCall(MatShellSetOperation(svd->AT, MATOP_MULT, (void (*)(void))MultiplyNegated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Negotiate(const char *event, SVD svd, Dimensions *sizes)
{
  PetscFunctionBegin;
  *sizes = (Dimensions){svd->nsv, svd->ncv, svd->mpd, svd->max_it, 0};
  PetscCall(CallPython(event, svd, sizes));
  svd->nsv    = (PetscInt)sizes->values;
  svd->ncv    = (PetscInt)sizes->ncv;
  svd->mpd    = (PetscInt)sizes->mpd;
  svd->max_it = (PetscInt)sizes->max_it;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(SVD svd)
{
  Dimensions sizes;

  PetscFunctionBegin;
  PetscCheck(!svd->isgeneralized, PETSC_COMM_SELF, PETSC_ERR_SUP, "sslbd: the generalized SVD (GSVD) is not supported; for a pencil use -eps_type sslbd");
  PetscCheck(!svd->ishyperbolic, PETSC_COMM_SELF, PETSC_ERR_SUP, "sslbd: the hyperbolic SVD is not supported");
  PetscCheck(svd->conv != SVD_CONV_MAXIT, PETSC_COMM_SELF, PETSC_ERR_SUP, "sslbd: the convergence test maxit is not supported");
#if SLEPC_VERSION_GE(3, 23, 0)
  PetscCheck(svd->stop != SVD_STOP_THRESHOLD, PETSC_COMM_SELF, PETSC_ERR_SUP, "sslbd: the threshold stopping test is not supported");
#endif
  PetscCall(CompleteLayouts(svd->OP));
  PetscCall(FitBasis(svd->V, svd->OP));
  PetscCall(FitBasis(svd->U, svd->OP));
  PetscCall(Negotiate("set_up", svd, &sizes));
  PetscCall(PassVectors("take_start", svd, &svd->ninil, &svd->ISL));
  PetscCall(PassVectors("take_start", svd, &svd->nini, &svd->IS)); /* right vectors win */
  PetscCall(ReplaceTranspose(svd));
  /* SVDSetOperators keeps these, of the old size, if another setter came first. */
  PetscCall(VecDestroyVecs(svd->nworkl, &svd->workl));
  PetscCall(VecDestroyVecs(svd->nworkr, &svd->workr));
  svd->nworkl = svd->nworkr = 0;
  svd->leftbasis = PETSC_TRUE;
  PetscCall(PetscFree3(svd->sigma, svd->perm, svd->errest));
  PetscCall(PetscMalloc3(sizes.capacity, &svd->sigma, sizes.capacity, &svd->perm, sizes.capacity, &svd->errest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SVD svd)
{
  PetscFunctionBegin;
  svd->reason = SVD_CONVERGED_ITERATING;
  PetscCall(CallPython("solve", svd, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values come sorted. SVDSolve's unstable sort would part the two triplets of a plane. */
static PetscErrorCode RestoreOrder(SVD svd)
{
  for (PetscInt i = 0; i < svd->nconv; i++) svd->perm[i] = i;
  return PETSC_SUCCESS;
}

static PetscErrorCode SetFromOptions(SVD svd, OptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "SVD SSLBD Options");
  PetscCall(CallPython("set_from_options", svd, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(SVD svd, PetscViewer viewer)
{
  return CallPython("view", svd, viewer);
}

static PetscErrorCode Reset(SVD svd)
{
  Dimensions sizes;

  return svd->data && PythonIsRunning() ? Negotiate("reset", svd, &sizes) : PETSC_SUCCESS;
}

static PetscErrorCode Destroy(SVD svd)
{
  PetscFunctionBegin;
  PetscCall(Reset(svd));
  /* Other types take a BV with columns to be as large as they need. */
  PetscCall(EmptyBasis(svd->V));
  PetscCall(EmptyBasis(svd->U));
  if (svd->data) svd->impltrans = *(PetscBool *)svd->data;
  PetscCall(PetscFree(svd->data));
  PetscCall(ForgetSolver(svd));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(SVD svd)
{
  PetscBool *users_impltrans;

  PetscFunctionBegin;
  svd->data                = NULL;
  svd->ops->setup          = SetUp;
  svd->ops->solve          = Solve;
  svd->ops->computevectors = RestoreOrder;
  svd->ops->setfromoptions = SetFromOptions;
  svd->ops->view           = View;
  svd->ops->reset          = Reset;
  svd->ops->destroy        = Destroy;
  PetscCall(CallPython("create_svd", svd, NULL));
  PetscCall(PetscNew(&users_impltrans));
  *users_impltrans = svd->impltrans;
  svd->data        = users_impltrans;
  svd->impltrans   = PETSC_TRUE; /* or SVDSetUp stores a transposed copy */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegisterSVD(void)
{
  return SVDRegister(SKEWSVD_TYPE, Create);
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_invalidate(SVD svd)
{
  svd->state = SVD_STATE_INITIAL;
  return PETSC_SUCCESS;
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_errors(SVD svd, int count, const double *sigma, const double *residuals, double *errors)
{
  PetscFunctionBegin;
  for (int i = 0; i < count; i++) PetscCall(svd->converged(svd, sigma[i], residuals[i], &errors[i], svd->convergedctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_store(SVD svd, int iteration, int converged, int reason, int count, const double *sigma, const double *errors)
{
  svd->its    = iteration;
  svd->nconv  = converged;
  svd->reason = (SVDConvergedReason)reason;
  for (int i = 0; i < count; i++) {
    svd->sigma[i]  = sigma[i];
    svd->errest[i] = errors[i];
    svd->perm[i]   = i;
  }
  return PETSC_SUCCESS;
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_checkpoint(SVD svd, int count, int *reason)
{
  PetscFunctionBegin;
  PetscCall(svd->stopping(svd, svd->its, svd->max_it, svd->nconv, svd->nsv, &svd->reason, svd->stoppingctx));
  *reason = (int)svd->reason;
  for (PetscInt i = 0; i < svd->numbermonitors; i++) PetscCall(svd->monitor[i](svd, svd->its, svd->nconv, svd->sigma, svd->errest, count, svd->monitorcontext[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
