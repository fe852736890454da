/* What the glue to each of SLEPc's solver classes shares. The solver itself is in Python. */
#ifndef SKEWSVD_PLUGIN_H
#define SKEWSVD_PLUGIN_H

#include <slepcbv.h>

#include "bridge.h"

#define SKEWSVD_TYPE "sslbd"

/* The classes that get the type. A row for the class XYZ needs a file that defines RegisterXYZ, as
   svd.c defines RegisterSVD. docs/embedding.md lists what else that file holds. */
#define SOLVER_CLASSES(ROW) ROW(SVD) ROW(EPS) ROW(PEP)

#define DECLARE_REGISTRATION(class) PetscErrorCode Register##class(void);
SOLVER_CLASSES(DECLARE_REGISTRATION)

/* Mirrors Dimensions in _bridge/library.py. A size that the user left open is negative. */
typedef struct {
  long long values, ncv, mpd, max_it;
} Dimensions;

/* These are in layout.c. */
PetscErrorCode CompleteLayouts(Mat matrix);
PetscErrorCode EmptyBasis(BV basis);
PetscErrorCode FitBasis(BV basis, Mat matrix);

/* Hands the user's vectors to Python, which copies them, and frees them. SLEPc marks vectors that
   no solver has taken yet by a negative count. A first call with NULL opens the new set. */
static inline PetscErrorCode PassVectors(const char *event, void *solver, PetscInt *count,
                                         Vec **vectors)
{
  PetscFunctionBegin;
  if (*count < 0) {
    PetscCall(CallPython(event, solver, NULL));
    for (PetscInt i = 0; i < -*count; i++) PetscCall(CallPython(event, solver, (*vectors)[i]));
    PetscCall(VecDestroyVecs(-*count, vectors));
  }
  *count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
