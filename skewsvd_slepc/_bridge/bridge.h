/* What all C that calls PETSc shares: the differences between releases, and the way into Python. */
#ifndef SKEWSVD_BRIDGE_H
#define SKEWSVD_BRIDGE_H

#include <petscmat.h>

#include "common.h"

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
typedef void (*Dispatch)(const char *event, void *solver, void *argument, int *code, char *message,
                         int size);

/* Has Python handle an event of this solver, and raises its failure as a PETSc error. */
PetscErrorCode CallPython(const char *event, void *solver, void *argument);
/* Has Python drop its state for this solver, unless the interpreter has ended. */
PetscErrorCode ForgetSolver(void *solver);

/* These are in embed.c. AttachPython returns NULL, or what went wrong. */
int         PythonIsRunning(void);
const char *AttachPython(const char *bridge_path);

#endif
