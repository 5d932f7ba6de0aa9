/* A distributed matrix A with a preconditioner M and a Krylov method.
 *
 * The Krylov method sees S^-1 A M^-1 S, for a diagonal scale S that changes from solve to solve. So its
 * norms are relative, while A is never altered and M is set up once. Every array holds this rank's rows. */

#include <petscksp.h>
#include <stdint.h>

/* Told the products so far and the share of the residual that is left. Nonzero stops the solve. */
typedef int (*Watcher)(void *context, int64_t products, double left);

typedef struct {
    PetscOptions options;
    Mat matrix, scaled;
    PC preconditioner;
    KSP krylov;
    /* `input` and `output` have no storage: they borrow the caller's arrays. */
    Vec input, output, first, second;
    PetscInt rows, *columns;
    /* PETSc's own convergence test, which `test` wraps. */
    void *default_test;
    /* Of the solve under way. */
    const double *scale;
    double floor, first_norm;
    int64_t products;
    Watcher watcher;
    void *context;
} System;

/* to = M^-1 S from */
static PetscErrorCode precondition(System *system, Vec from, Vec to) {
    const double *relative;
    double *absolute;
    PetscCall(VecGetArrayRead(from, &relative));
    PetscCall(VecGetArrayWrite(system->first, &absolute));
    for (PetscInt i = 0; i < system->rows; i++) absolute[i] = relative[i] * (system->scale[i] + system->floor);
    PetscCall(VecRestoreArrayWrite(system->first, &absolute));
    PetscCall(VecRestoreArrayRead(from, &relative));
    PetscCall(PCApply(system->preconditioner, system->first, to));
    return 0;
}

static PetscErrorCode multiply_scaled(Mat scaled, Vec from, Vec to) {
    System *system;
    double *product;
    PetscCall(MatShellGetContext(scaled, &system));
    PetscCall(precondition(system, from, system->second));
    PetscCall(MatMult(system->matrix, system->second, to));
    PetscCall(VecGetArray(to, &product));
    for (PetscInt i = 0; i < system->rows; i++) product[i] /= system->scale[i] + system->floor;
    PetscCall(VecRestoreArray(to, &product));
    system->products++;
    return 0;
}

static PetscErrorCode test(KSP krylov, PetscInt step, PetscReal norm, KSPConvergedReason *reason, void *context) {
    System *system = context;
    PetscCall(KSPConvergedDefault(krylov, step, norm, reason, system->default_test));
    if (step == 0) system->first_norm = norm;
    if (!*reason && system->watcher(system->context, system->products, norm / system->first_norm)) {
        *reason = KSP_DIVERGED_ITS;
    }
    return 0;
}

static PetscErrorCode widen(const int32_t *counts, PetscInt rows, PetscInt **wide) {
    PetscCall(PetscMalloc1(rows, wide));
    for (PetscInt i = 0; i < rows; i++) (*wide)[i] = counts[i];
    return 0;
}

/* Sets up the solvers, with `options` on top of PETSC_OPTIONS on top of `defaults`. */
int erlangen_system_new(System **made, const char *defaults, const char *options) {
    System *system;
    PC outer;
    char *inherited;
    PetscCall(PetscNew(made));
    system = *made;
    PetscCall(PetscOptionsGetAll(NULL, &inherited));
    PetscCall(PetscOptionsCreate(&system->options));
    PetscCall(PetscOptionsPush(system->options));
    PetscCall(PetscOptionsInsertString(NULL, defaults));
    PetscCall(PetscOptionsInsertString(NULL, inherited));
    PetscCall(PetscFree(inherited));
    PetscCall(PetscOptionsInsertString(NULL, options));

    PetscCall(KSPCreate(PETSC_COMM_WORLD, &system->krylov));
    PetscCall(KSPGetPC(system->krylov, &outer));
    PetscCall(PCSetType(outer, PCNONE));
    PetscCall(KSPSetSkipPCSetFromOptions(system->krylov, PETSC_TRUE));
    PetscCall(KSPSetFromOptions(system->krylov));
    PetscCall(KSPConvergedDefaultCreate(&system->default_test));
    PetscCall(KSPSetConvergenceTest(system->krylov, test, system, NULL));
    PetscCall(PCCreate(PETSC_COMM_WORLD, &system->preconditioner));
    return 0;
}

/* `near` and `far` count each row's entries in this rank's columns and in those of others. */
int erlangen_system_allocate(System *system, int64_t rows, int64_t states, const int32_t *near, const int32_t *far,
                             int64_t longest_row) {
    PetscInt *wide_near, *wide_far;
    system->rows = rows;
    PetscCall(PetscMalloc1(longest_row, &system->columns));
    PetscCall(widen(near, rows, &wide_near));
    PetscCall(widen(far, rows, &wide_far));
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, states, states, 0, wide_near, 0, wide_far, &system->matrix));
    PetscCall(PetscFree(wide_near));
    PetscCall(PetscFree(wide_far));
    PetscCall(MatSetOption(system->matrix, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
    /* The code for rows of equal pattern has no damped sweep. */
    PetscCall(MatSetOption(system->matrix, MAT_USE_INODES, PETSC_FALSE));
    PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, rows, states, NULL, &system->input));
    PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, rows, states, NULL, &system->output));
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, states, states, system, &system->scaled));
    PetscCall(MatShellSetOperation(system->scaled, MATOP_MULT, (void (*)(void))multiply_scaled));
    return 0;
}

int erlangen_system_set_row(System *system, int64_t row, int64_t count, const int64_t *columns, const double *values) {
    PetscInt index = row;
    for (int64_t i = 0; i < count; i++) system->columns[i] = columns[i];
    PetscCall(MatSetValues(system->matrix, 1, &index, count, system->columns, values, INSERT_VALUES));
    return 0;
}

/* `halo` is the number of other ranks' entries that a product needs. */
int erlangen_system_assemble(System *system, int64_t *halo) {
    PetscBool is_spread;
    PetscInt ghosts = 0;
    PetscCall(MatAssemblyBegin(system->matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(system->matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(PetscObjectTypeCompare((PetscObject)system->matrix, MATMPIAIJ, &is_spread));
    if (is_spread) PetscCall(MatGetGhosts(system->matrix, &ghosts, NULL));
    *halo = ghosts;
    PetscCall(MatCreateVecs(system->matrix, &system->first, &system->second));
    PetscCall(KSPSetOperators(system->krylov, system->scaled, system->scaled));
    PetscCall(PCSetOperators(system->preconditioner, system->matrix, system->matrix));
    PetscCall(PCSetFromOptions(system->preconditioner));
    PetscCall(PCSetUp(system->preconditioner));
    PetscCall(PCSetUpOnBlocks(system->preconditioner));
    return 0;
}

int erlangen_system_names(System *system, const char **krylov, const char **preconditioner) {
    PetscCall(KSPGetType(system->krylov, krylov));
    PetscCall(PCGetType(system->preconditioner, preconditioner));
    return 0;
}

/* `name` has no leading dash. */
int erlangen_system_has_used(System *system, const char *name, int *used) {
    PetscBool found;
    PetscCall(PetscOptionsUsed(system->options, name, &found));
    *used = found;
    return 0;
}

int erlangen_system_multiply(System *system, const double *vector, double *product) {
    PetscCall(VecPlaceArray(system->input, vector));
    PetscCall(VecPlaceArray(system->output, product));
    PetscCall(MatMult(system->matrix, system->input, system->output));
    PetscCall(VecResetArray(system->input));
    PetscCall(VecResetArray(system->output));
    return 0;
}

/* One sweep up and down this rank's rows towards A x = 0. */
int erlangen_system_sweep(System *system, double omega, double *vector) {
    PetscCall(VecZeroEntries(system->first));
    PetscCall(VecPlaceArray(system->output, vector));
    PetscCall(MatSOR(system->matrix, system->first, omega, SOR_LOCAL_SYMMETRIC_SWEEP, 0.0, 1, 1, system->output));
    PetscCall(VecResetArray(system->output));
    return 0;
}

/* Solves A step = S residual, with S = scale + floor, until `gain` of the residual's norm is left.
 * `reason` is PETSc's, and negative if it did not converge. */
int erlangen_system_solve(System *system, const double *scale, double floor, double *residual, double gain,
                          double *step, Watcher watcher, void *context, int64_t *products, int *reason,
                          const char **reason_name) {
    KSPConvergedReason why;
    system->scale = scale, system->floor = floor, system->watcher = watcher, system->context = context;
    system->products = 0, system->first_norm = 1.0;
    PetscInt most_steps;
    PetscReal absolute, divergence;
    PetscCall(KSPGetTolerances(system->krylov, NULL, &absolute, &divergence, &most_steps));
    PetscCall(KSPSetTolerances(system->krylov, gain, absolute, divergence, most_steps));
    PetscCall(VecPlaceArray(system->input, residual));
    PetscCall(VecPlaceArray(system->output, step));
    PetscCall(KSPSolve(system->krylov, system->input, system->output));
    PetscCall(precondition(system, system->output, system->output));
    PetscCall(VecResetArray(system->input));
    PetscCall(VecResetArray(system->output));
    PetscCall(KSPGetConvergedReason(system->krylov, &why));
    *products = system->products + 1, *reason = why, *reason_name = KSPConvergedReasons[why];
    return 0;
}

int erlangen_system_free(System *system) {
    if (!system) return 0;
    /* First, so that no error below leaves these options in force. */
    if (system->options) PetscCall(PetscOptionsPop());
    PetscCall(KSPDestroy(&system->krylov));
#if PETSC_VERSION_LT(3, 24, 0)
    if (system->default_test) PetscCall(KSPConvergedDefaultDestroy(system->default_test));
#else
    if (system->default_test) PetscCall(KSPConvergedDefaultDestroy(&system->default_test));
#endif
    PetscCall(PCDestroy(&system->preconditioner));
    PetscCall(MatDestroy(&system->scaled));
    PetscCall(MatDestroy(&system->matrix));
    PetscCall(VecDestroy(&system->input));
    PetscCall(VecDestroy(&system->output));
    PetscCall(VecDestroy(&system->first));
    PetscCall(VecDestroy(&system->second));
    PetscCall(PetscFree(system->columns));
    PetscCall(PetscOptionsDestroy(&system->options));
    PetscCall(PetscFree(system));
    return 0;
}
