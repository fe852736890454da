/* Glue between SLEPc's solver tables and the solver, which is in Python. */
#ifndef SKEWSVD_BRIDGE_H
#define SKEWSVD_BRIDGE_H

#include <slepcbv.h>

#define SKEWSVD_PUBLIC __attribute__((visibility("default")))
#define SKEWSVD_TYPE "sslbd"
#define SKEWSVD_MESSAGE_SIZE 1900 /* PETSc cuts longer ones */

#if PETSC_VERSION_LT(3, 18, 0)
  #error "skewsvd-slepc needs PETSc and SLEPc 3.18 or later"
#endif
#if !defined(PETSC_USE_REAL_DOUBLE)
  #error "skewsvd-slepc needs a PETSc built in double precision"
#endif
#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif

/* Python's entry point. It stores a PETSc error code, and the cause in message; if Ctrl-C
   strikes before it can, they stay as they were. */
typedef void (*Dispatch)(const char *event, void *solver, void *argument, int *code, char *message, int size);

/* Mirrors Dimensions in library.py. A size that the user left open is negative. */
typedef struct {
  long long values, ncv, mpd, max_it;
} Dimensions;

PetscErrorCode CallPython(const char *event, void *solver, void *argument);
PetscErrorCode ForgetSolver(void *solver);
PetscErrorCode RegisterSVD(void);
PetscErrorCode RegisterEPS(void);

/* layout.c */
PetscErrorCode CompleteLayouts(Mat matrix);
PetscErrorCode EmptyBasis(BV basis);
PetscErrorCode FitBasis(BV basis, Mat matrix);

/* embed.c */
int PythonIsRunning(void);
const char *AttachPython(const char *bridge_path); /* NULL, or what went wrong */

/* Hands the user's vectors to Python, which copies them; NULL opens a new set. */
static inline PetscErrorCode PassVectors(const char *event, void *solver, PetscInt *count, Vec **vectors)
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
