/* The SVD type: its table of operations, and Python's access to the object's private fields. */
#include <slepc/private/svdimpl.h>

#include "plugin.h"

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
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)svd), local, local, size, size, svd->OP,
                           &svd->AT));
  PetscCall(MatShellSetOperation(svd->AT, MATOP_MULT, (void (*)(void))MultiplyNegated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends Python an event with the solver's dimensions, and takes back those that it chose. */
static PetscErrorCode Negotiate(const char *event, SVD svd)
{
  Dimensions sizes = {svd->nsv, svd->ncv, svd->mpd, svd->max_it};

  PetscFunctionBegin;
  PetscCall(CallPython(event, svd, &sizes));
  svd->nsv = (PetscInt)sizes.values;
  svd->ncv = (PetscInt)sizes.ncv;
  svd->mpd = (PetscInt)sizes.mpd;
  svd->max_it = (PetscInt)sizes.max_it;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for so many values and their errors. */
static PetscErrorCode Reserve(SVD svd, PetscInt count)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(svd->sigma, svd->perm, svd->errest));
  PetscCall(PetscCalloc3(count + 1, &svd->sigma, count + 1, &svd->perm, count + 1, &svd->errest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(SVD svd)
{
  PetscFunctionBegin;
  PetscCheck(
      !svd->isgeneralized, PETSC_COMM_SELF, PETSC_ERR_SUP,
      "sslbd: the generalized SVD (GSVD) is not supported; for a pencil use -eps_type sslbd");
  PetscCheck(!svd->ishyperbolic, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "sslbd: the hyperbolic SVD is not supported");
  PetscCheck(svd->conv != SVD_CONV_MAXIT, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "sslbd: the convergence test maxit is not supported");
  PetscCall(CompleteLayouts(svd->OP));
  PetscCall(FitBasis(svd->V, svd->OP));
  PetscCall(FitBasis(svd->U, svd->OP));
  PetscCall(Negotiate("set_up", svd));
  PetscCall(PassVectors("take_start", svd, &svd->ninil, &svd->ISL));
  PetscCall(PassVectors("take_start", svd, &svd->nini, &svd->IS)); /* right vectors win */
  PetscCall(ReplaceTranspose(svd));
  /* SVDSetOperators keeps these, of the old size, if another setter came first. */
  PetscCall(VecDestroyVecs(svd->nworkl, &svd->workl));
  PetscCall(VecDestroyVecs(svd->nworkr, &svd->workr));
  svd->nworkl = svd->nworkr = 0;
  svd->leftbasis = PETSC_TRUE;
  PetscCall(Reserve(svd, svd->ncv));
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
  return svd->data && PythonIsRunning() ? Negotiate("reset", svd) : PETSC_SUCCESS;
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
  svd->data = NULL;
  svd->ops->setup = SetUp;
  svd->ops->solve = Solve;
  svd->ops->computevectors = RestoreOrder;
  svd->ops->setfromoptions = SetFromOptions;
  svd->ops->view = View;
  svd->ops->reset = Reset;
  svd->ops->destroy = Destroy;
  PetscCall(CallPython("create_svd", svd, NULL));
  PetscCall(PetscNew(&users_impltrans));
  *users_impltrans = svd->impltrans;
  svd->data = users_impltrans;
  svd->impltrans = PETSC_TRUE; /* or SVDSetUp stores a transposed copy */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegisterSVD(void)
{
  return SVDRegister(SKEWSVD_TYPE, Create);
}

/* Makes the next solve set up again. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_invalidate(SVD svd)
{
  svd->state = SVD_STATE_INITIAL;
  return PETSC_SUCCESS;
}

/* Turns residual norms into errors, by the user's convergence test. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_errors(SVD svd, int count, const double *sigma,
                                                 const double *residuals, double *errors)
{
  PetscFunctionBegin;
  for (int i = 0; i < count; i++)
    PetscCall(svd->converged(svd, sigma[i], residuals[i], &errors[i], svd->convergedctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the values and the state of the solve where SLEPc's getters and monitors read them. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_store(SVD svd, int iteration, int converged, int reason,
                                                int count, const double *sigma,
                                                const double *errors)
{
  PetscFunctionBegin;
  if (count > svd->ncv) PetscCall(Reserve(svd, count));
  svd->its = iteration;
  svd->nconv = converged;
  svd->reason = (SVDConvergedReason)reason;
  for (int i = 0; i < count; i++) {
    svd->sigma[i] = sigma[i];
    svd->errest[i] = errors[i];
    svd->perm[i] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets nsv to the number found. After a solve for all within bounds, hosts loop up to it. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_ask_for_all(SVD svd, int *count)
{
  svd->nsv = svd->nconv;
  *count = (int)svd->nconv;
  return PETSC_SUCCESS;
}

/* Reads the threshold of the stopping test, which SLEPc has from 3.23 on. The state is 0 for none,
   1 for an absolute threshold and 2 for a relative one. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_threshold(PETSC_UNUSED SVD     svd,
                                                    PETSC_UNUSED double *value, int *state)
{
  *state = 0;
#if SLEPC_VERSION_GE(3, 23, 0)
  *value = svd->thres;
  if (svd->stopping == SVDStoppingThreshold || svd->stop == SVD_STOP_THRESHOLD)
    *state = svd->threlative ? 2 : 1;
#endif
  return PETSC_SUCCESS;
}

/* Runs the stopping test and the monitors, on the `count` values that were stored. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_svd_checkpoint(SVD svd, int count, int wanted, int *reason)
{
  double threshold;
  int    bounded;

  PetscFunctionBegin;
  /* The search itself keeps to a threshold. SLEPc's test would trust Ritz values for that. */
  PetscCall(skewsvd_svd_threshold(svd, &threshold, &bounded));
  PetscCall((bounded ? SVDStoppingBasic : svd->stopping)(svd, svd->its, svd->max_it, svd->nconv,
                                                         wanted < 0 ? svd->nsv : wanted,
                                                         &svd->reason, svd->stoppingctx));
  *reason = (int)svd->reason;
  for (PetscInt i = 0; i < svd->numbermonitors; i++)
    PetscCall(svd->monitor[i](svd, svd->its, svd->nconv, svd->sigma, svd->errest, count,
                              svd->monitorcontext[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
