/* What the glue shares of those classes that have an ST and list eigenvalues. */
#ifndef SKEWSVD_EIGENSOLVER_H
#define SKEWSVD_EIGENSOLVER_H

#include <slepc/private/stimpl.h>

#include "plugin.h"

#define Refuse(condition, what) \
  PetscCheck(!(condition), PETSC_COMM_SELF, PETSC_ERR_SUP, "sslbd: %s is not supported", what)

/* Only the ST's options and its KSP are used. Set up, it would shift A and factorize that. */
static inline void HoldST(ST st)
{
  if (!st->sigma_set && !strcmp(((PetscObject)st)->type_name, STSINVERT)) st->sigma = st->defsigma;
  if (st->matmode == ST_MATMODE_INPLACE) st->matmode = ST_MATMODE_COPY; /* nothing to undo */
  if (st->nmat > 1) st->usesksp = PETSC_TRUE; /* so that the view shows it */
  st->state = ST_STATE_SETUP;
}

static inline void ReleaseST(ST st)
{
  st->state = ST_STATE_INITIAL;
  st->opready = PETSC_FALSE;
}

/* The values come sorted, with conjugates side by side, and already transformed back. */
static inline PetscErrorCode KeepOrder(PETSC_UNUSED PetscScalar ar, PETSC_UNUSED PetscScalar ai,
                                       PETSC_UNUSED PetscScalar br, PETSC_UNUSED PetscScalar bi,
                                       PetscInt *result, PETSC_UNUSED void *context)
{
  *result = 0;
  return PETSC_SUCCESS;
}

static inline void SetValue(double real, double imaginary, PetscScalar *eigr, PetscScalar *eigi)
{
#if defined(PETSC_USE_COMPLEX)
  *eigr = PetscCMPLX(real, imaginary);
  *eigi = 0.0;
#else
  *eigr = real;
  *eigi = imaginary;
#endif
}

#endif
