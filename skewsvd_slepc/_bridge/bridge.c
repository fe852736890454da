/* The call into Python, and the few PETSc services that petsc4py does not wrap. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fenv.h>
#include <petsc/private/petscimpl.h>

#include "bridge.h"

static Dispatch dispatch;
static char     attach_failure[SKEWSVD_MESSAGE_SIZE];

SKEWSVD_PUBLIC void skewsvd_set_dispatch(Dispatch function)
{
  dispatch = function;
}

SKEWSVD_PUBLIC void skewsvd_set_attach_failure(const char *message)
{
  snprintf(attach_failure, sizeof attach_failure, "%s", message);
}

/* Python starts with the first solver, since PETSc is not yet initialized while it loads this
   library. */
static PetscErrorCode Attach(void)
{
  Dl_info     self;
  const char *failure;

  PetscFunctionBegin;
  PetscCheck(dladdr((void *)&Attach, &self), PETSC_COMM_SELF, PETSC_ERR_SYS,
             "sslbd: the bridge cannot find its own file");
  failure = AttachPython(self.dli_fname);
  PetscCheck(dispatch, PETSC_COMM_SELF, PETSC_ERR_LIB, "sslbd: %s",
             failure ? failure : attach_failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallPython(const char *event, void *solver, void *argument)
{
  char           message[SKEWSVD_MESSAGE_SIZE] = "the call into Python was interrupted";
  fenv_t         host;
  PetscErrorCode attached;
  int            code = PETSC_ERR_SIG;

  PetscFunctionBegin;
  feholdexcept(&host); /* NumPy and LAPACK must not trip the host's floating-point traps */
  attached = dispatch ? PETSC_SUCCESS : Attach();
  if (!attached) dispatch(event, solver, argument, &code, message, sizeof message);
  fesetenv(&host);
  PetscCall(attached);
  /* On PETSC_COMM_SELF, because PETSc's default handler ends all ranks but the first otherwise. */
  PetscCheck(!code, PETSC_COMM_SELF, (PetscErrorCode)code, "sslbd: %s", message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver may outlive the interpreter. Python holds no PETSc object for it, so nothing leaks. */
PetscErrorCode ForgetSolver(void *solver)
{
  PetscFunctionBegin;
  if (dispatch && PythonIsRunning()) PetscCall(CallPython("destroy", solver, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads one option as text, and lists it under -help. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_option(OptionItems PetscOptionsObject, const char *name,
                                             const char *help, const char *current, char *value,
                                             int size, int *given)
{
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString(name, help, "sslbd", current, value, (size_t)size, &set));
  *given = (int)set;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether anything has read this option of the global database. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_option_used(const char *name, int *used)
{
  PetscBool flag;

  PetscFunctionBegin;
  PetscCall(PetscOptionsUsed(NULL, name, &flag));
  *used = (int)flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads an option with the object's prefix, from its own database if it has one. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_option_of(PetscObject object, const char *name, char *value,
                                                int size, int *given)
{
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(
      PetscOptionsGetString(object->options, object->prefix, name, value, (size_t)size, &set));
  *given = (int)set;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets `part` read from the same options database as its owner. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_share_options(PetscObject owner, PetscObject part)
{
  return PetscObjectSetOptions(part, owner->options);
}

/* Prints a line of the solver's view, if the viewer takes text. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_print(PetscViewer viewer, const char *line)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_can_factor(Mat matrix, const char *package, int cholesky,
                                                 int *available)
{
  PetscBool flag;

  PetscFunctionBegin;
  PetscCall(MatGetFactorAvailable(matrix, package, cholesky ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU,
                                  &flag));
  *available = (int)flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver reduces through mpi4py, which -log_view would not count. */
SKEWSVD_PUBLIC PetscErrorCode skewsvd_log_reductions(PETSC_UNUSED double count)
{
#if defined(PETSC_USE_LOG)
  petsc_allreduce_ct += count;
  #if PETSC_VERSION_GE(3, 19, 0)
  petsc_allreduce_ct_th += count;
  #endif
#endif
  return PETSC_SUCCESS;
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_find_event(const char *name, PetscLogEvent *event)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventRegister(name, PETSC_OBJECT_CLASSID, event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SKEWSVD_PUBLIC PetscErrorCode skewsvd_log_event(PetscLogEvent event, int begin)
{
  PetscFunctionBegin;
  if (begin) PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  else PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
