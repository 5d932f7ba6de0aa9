/* MPI's and PETSc's life cycle, and messages between ranks.
 *
 * The sizes of PetscInt and of MPI's handles differ between builds, so Rust sees only the fixed-width
 * functions of these files. A failed MPI call ends the job, as is MPI's default. */

#include <fcntl.h>
#include <petscsys.h>
#include <stdint.h>
#include <sys/resource.h>
#include <unistd.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "Erlangen needs PETSc 3.18 or later"
#endif
#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "Erlangen needs a PETSc with real scalars in double precision"
#endif

typedef struct {
    int32_t rank, ranks, ranks_on_machine, index_bits;
} Layout;

/* Failures have their own communicator, as other ranks may be in the midst of any call on the first. */
static MPI_Comm messages, failures;
static char last_error[1024];

static PetscErrorCode remember(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                               PetscErrorType type, const char *message, void *context) {
    (void)comm, (void)line, (void)file, (void)context;
    if (type == PETSC_ERROR_INITIAL) {
        snprintf(last_error, sizeof last_error, "%s (in %s)", message ? message : "error", function ? function : "?");
    }
    return code;
}

const char *erlangen_last_error(void) { return last_error; }

int erlangen_mpi_has_started(void) {
    int started;
    MPI_Initialized(&started);
    return started;
}

int erlangen_start(Layout *layout) {
    int provided, rank, ranks, neighbours;
    MPI_Comm machine;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
    if (provided < MPI_THREAD_SERIALIZED) {
        snprintf(last_error, sizeof last_error, "this MPI does not offer MPI_THREAD_SERIALIZED");
        return 1;
    }
    PetscCall(PetscInitializeNoArguments());
    /* A signal should end the process as it ends any other, without PETSc's page of advice. */
    PetscCall(PetscPopSignalHandler());
    PetscCall(PetscPushErrorHandler(remember, NULL));
    MPI_Comm_dup(MPI_COMM_WORLD, &messages);
    MPI_Comm_dup(MPI_COMM_WORLD, &failures);
    MPI_Comm_rank(messages, &rank);
    MPI_Comm_size(messages, &ranks);
    MPI_Comm_split_type(messages, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours);
    MPI_Comm_free(&machine);
    *layout = (Layout){rank, ranks, neighbours, 8 * sizeof(PetscInt)};
    return 0;
}

void erlangen_stop(void) {
    MPI_Comm_free(&messages);
    MPI_Comm_free(&failures);
    (void)PetscFinalize();
    MPI_Finalize();
}

void erlangen_abort(int status) { MPI_Abort(MPI_COMM_WORLD, status); }

void erlangen_reduce(double *values, int count, int largest) {
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, largest ? MPI_MAX : MPI_SUM, messages);
}

void erlangen_broadcast(void *bytes, int count, int from) { (void)MPI_Bcast(bytes, count, MPI_BYTE, from, messages); }

/* Whether all ranks call this within `seconds`. If not, the caller must abort. */
int erlangen_all_have_failed(double seconds) {
    MPI_Request request;
    int done = 0;
    double deadline = MPI_Wtime() + seconds;
    MPI_Ibarrier(failures, &request);
    while (!done && MPI_Wtime() < deadline) MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return done;
}

static int kept_stderr = -1;

void erlangen_mute(void) {
    int nowhere = kept_stderr < 0 ? open("/dev/null", O_WRONLY) : -1;
    if (nowhere < 0) return;
    kept_stderr = dup(STDERR_FILENO);
    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO);
    close(nowhere);
}

void erlangen_restore_stderr(void) {
    if (kept_stderr >= 0) dup2(kept_stderr, STDERR_FILENO);
}

double erlangen_peak_bytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
#ifdef __APPLE__
    return usage.ru_maxrss;
#else
    return 1024.0 * usage.ru_maxrss;
#endif
}
