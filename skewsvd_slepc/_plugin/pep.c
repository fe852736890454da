/* The PEP type: its table of operations, and Python's access to the object's private fields. */
#include <slepc/private/pepimpl.h>

#include "eigensolver.h"

static PetscErrorCode RefuseUnsupported(PEP pep)
{
  PetscBool everywhere;

  PetscFunctionBegin;
  Refuse(pep->basis != PEP_BASIS_MONOMIAL, "a basis other than the monomials (use -pep_type toar)");
  Refuse(pep->refine != PEP_REFINE_NONE,
         "Newton refinement, which would move the eigenvalues off the imaginary axis,");
  PetscCall(RGIsTrivial(pep->rg, &everywhere));
  Refuse(!everywhere, "region filtering");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends Python an event with the solver's dimensions, and takes back those that it chose. */
static PetscErrorCode Negotiate(const char *event, PEP pep)
{
  Dimensions sizes = {pep->nev, pep->ncv, pep->mpd, pep->max_it};

  PetscFunctionBegin;
  PetscCall(CallPython(event, pep, &sizes));
  pep->nev = (PetscInt)sizes.values;
  pep->ncv = (PetscInt)sizes.ncv;
  pep->mpd = (PetscInt)sizes.mpd;
  pep->max_it = (PetscInt)sizes.max_it;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for so many values and their errors. */
static PetscErrorCode Reserve(PEP pep, PetscInt count)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(pep->eigr, pep->eigi, pep->errest, pep->perm));
  PetscCall(PetscCalloc4(count + 1, &pep->eigr, count + 1, &pep->eigi, count + 1, &pep->errest,
                         count + 1, &pep->perm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PEP pep)
{
  PetscBool inverted;

  PetscFunctionBegin;
  PetscCall(RefuseUnsupported(pep));
  for (PetscInt i = 0; i < pep->nmat; i++) PetscCall(CompleteLayouts(pep->A[i]));
  PetscCall(PetscObjectTypeCompare((PetscObject)pep->st, STSINVERT, &inverted));
  if (!pep->which) pep->which = inverted ? PEP_TARGET_MAGNITUDE : PEP_LARGEST_MAGNITUDE;
  PetscCall(PassVectors("take_start", pep, &pep->nini, &pep->IS));
  PetscCall(FitBasis(pep->V, pep->A[0]));
  PetscCall(Negotiate("set_up", pep));
  /* PEPSetOperators keeps these, of the old size, if another setter came first. */
  PetscCall(VecDestroyVecs(pep->nwork, &pep->work));
  pep->nwork = 0;
  PetscCall(Reserve(pep, pep->ncv));
  pep->lineariz = PETSC_TRUE; /* so PEPSolve clears ncv values, and no more */
  /* With any of these, PEPSetUp would go on to build matrices of its own. No scaling can change
     our search, which equilibrates by itself. */
  pep->scale = PEP_SCALE_NONE;
  PetscCall(PetscFree(pep->solvematcoeffs));
  pep->st->transform = PETSC_FALSE;
  HoldST(pep->st);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(PEP pep)
{
  PetscFunctionBegin;
  pep->reason = PEP_CONVERGED_ITERATING;
  ReleaseST(pep->st); /* or a new G would reset the KSP, and K's factors with it */
  PetscCall(CallPython("solve", pep, NULL));
  pep->sc->comparison = KeepOrder;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V holds the real and imaginary parts of a shape, with squared lengths that sum to two. */
static PetscErrorCode NormalizeEigenvectors(PEP pep)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < pep->nconv; i++)
    if (pep->eigi[i] != 0.0) PetscCall(BVScaleColumn(pep->V, i, 1 / PETSC_SQRT2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PEP pep, OptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "PEP SSLBD Options");
  PetscCall(CallPython("set_from_options", pep, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PEP pep, PetscViewer viewer)
{
  return CallPython("view", pep, viewer);
}

static PetscErrorCode Reset(PEP pep)
{
  return pep->data && PythonIsRunning() ? Negotiate("reset", pep) : PETSC_SUCCESS;
}

static PetscErrorCode Destroy(PEP pep)
{
  PetscFunctionBegin;
  PetscCall(Reset(pep));
  if (pep->st) ReleaseST(pep->st);
  PetscCall(EmptyBasis(pep->V)); /* other types take its columns for the length of eigr */
  pep->data = NULL;
  PetscCall(ForgetSolver(pep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(PEP pep)
{
  PetscFunctionBegin;
  pep->data = NULL;
  pep->ops->setup = SetUp;
  pep->ops->solve = Solve;
  pep->ops->computevectors = NormalizeEigenvectors;
  pep->ops->setfromoptions = SetFromOptions;
  pep->ops->view = View;
  pep->ops->reset = Reset;
  pep->ops->destroy = Destroy;
  PetscCall(CallPython("create_pep", pep, NULL));
  pep->data = pep; /* marks that Python knows this solver */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegisterPEP(void)
{
  return PEPRegister(SKEWSVD_TYPE, Create);
}

/* Makes the next solve set up again. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_pep_invalidate(PEP pep)
{
  pep->state = PEP_STATE_INITIAL;
  return PETSC_SUCCESS;
}

/* Turns residual norms into errors, by the user's convergence test. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_pep_errors(PEP pep, int count, const double (*values)[2],
                                                 const double *residuals, double *errors)
{
  PetscScalar eigr, eigi;

  PetscFunctionBegin;
  for (int i = 0; i < count; i++) {
    SetValue(values[i][0], values[i][1], &eigr, &eigi);
    PetscCall(pep->converged(pep, eigr, eigi, residuals[i], &errors[i], pep->convergedctx));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the values and the state of the solve where SLEPc's getters and monitors read them. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_pep_store(PEP pep, int iteration, int converged, int reason,
                                                int           count, const double (*values)[2],
                                                const double *errors)
{
  PetscFunctionBegin;
  if (count > pep->ncv) PetscCall(Reserve(pep, count)); /* an interval may hold any number */
  pep->its = iteration;
  pep->nconv = converged;
  pep->reason = (PEPConvergedReason)reason;
  for (int i = 0; i < count; i++) {
    SetValue(values[i][0], values[i][1], &pep->eigr[i], &pep->eigi[i]);
    pep->errest[i] = errors[i];
    pep->perm[i] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets nev to the number found. After a solve for all within bounds, hosts loop up to it. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_pep_ask_for_all(PEP pep, int *count)
{
  pep->nev = pep->nconv;
  *count = (int)pep->nconv;
  return PETSC_SUCCESS;
}

/* PEP has no stopping test by a threshold. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_pep_threshold(PETSC_UNUSED PEP     pep,
                                                    PETSC_UNUSED double *value, int *state)
{
  *state = 0;
  return PETSC_SUCCESS;
}

/* Runs the stopping test and the monitors, on the `count` values that were stored. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_pep_checkpoint(PEP pep, int count, int wanted, int *reason)
{
  PetscFunctionBegin;
  PetscCall(pep->stopping(pep, pep->its, pep->max_it, pep->nconv, wanted < 0 ? pep->nev : wanted,
                          &pep->reason, pep->stoppingctx));
  *reason = (int)pep->reason;
  for (PetscInt i = 0; i < pep->numbermonitors; i++)
    PetscCall(pep->monitor[i](pep, pep->its, pep->nconv, pep->eigr, pep->eigi, pep->errest, count,
                              pep->monitorcontext[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
