/* A new process waits for its turn, and keeps this library whatever environment it is given. */
#include "preload.h"

#include <fcntl.h>
#include <pthread.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>

/* The child that this thread last found still running, and when. */
static PER_THREAD pid_t polled_child;
static PER_THREAD nanoseconds polled_at;

static void forget_polled_child(void)
{
    polled_child = 0;
}

static void start_child(void)
{
    forget_other_threads();
    give_way();
}

/* The run may end by killing the program, so what it prints for the user is not buffered. */
static void unbuffer_output(void)
{
    struct statx file;

    if (REAL(statx)(STDOUT_FILENO, "", AT_EMPTY_PATH, STATX_INO, &file) == 0 &&
        file.stx_ino == strtoull(setting("BUSTRACE_OUTPUT="), NULL, 10))
        setvbuf(stdout, NULL, _IONBF, 0);
}

__attribute__((constructor)) static void start_program(void)
{
    unbuffer_output();
    pthread_atfork(forget_polled_child, NULL, start_child);
    give_way();
}

pid_t waitpid(pid_t child, int *status, int options)
{
    pid_t result = REAL(waitpid)(child, status, options);

    polled_child = result == 0 && child > 0 ? child : 0;
    polled_at = shared_time();
    return result;
}

/* Python's subprocess keeps a timeout by looking at the child and sleeping, in turn. Such a sleep
 * ends with the child, or it would hide a missing wait. */
bool is_polling_child(void)
{
    return polled_child && polled_at == shared_time();
}

bool has_polled_child_ended(void *unused)
{
    siginfo_t child = {0};

    (void)unused;
    waitid(P_PID, polled_child, &child, WEXITED | WNOHANG | WNOWAIT);
    return child.si_pid != 0;
}

static size_t length_of(char *const *list)
{
    size_t length = 0;

    while (list && list[length])
        length++;
    return length;
}

/* The index of the entry that sets the same name as `variable`, or `count` if there is none. */
static size_t find(char *const *list, size_t count, const char *variable)
{
    size_t i = 0, name_length = strcspn(variable, "=") + 1;

    while (i < count && strncmp(list[i], variable, name_length) != 0)
        i++;
    return i;
}

#define PRELOAD "LD_PRELOAD="
#define PRELOAD_ROOM 8192

/* Adds our variables to those given. Libraries that the program preloads itself come after ours. */
static char **merge(char *const *given, char **merged, char *preload)
{
    size_t count = length_of(given);
    const char *ours = setting(PRELOAD);

    for (size_t i = 0; i < count; i++)
        merged[i] = given[i];
    for (char *const *it = our_variables(); *it; it++)
        if (find(merged, count, *it) == count)
            merged[count++] = *it;
    merged[count] = NULL;
    size_t place = find(merged, count, PRELOAD);
    if (place < count && !strstr(merged[place], ours)) {
        snprintf(preload, PRELOAD_ROOM, PRELOAD "%s:%s", ours, merged[place] + strlen(PRELOAD));
        merged[place] = preload;
    }
    return merged;
}

/* It is a macro so that the result lives on the caller's stack. */
#define WITH_OURS(given)                                                                       \
    merge(given, alloca((length_of(given) + length_of(our_variables()) + 1) * sizeof(char *)), \
          alloca(PRELOAD_ROOM))

int execve(const char *path, char *const arguments[], char *const environment[])
{
    char **merged = WITH_OURS(environment);

    return REAL(execve)(path, arguments, merged);
}

int execvpe(const char *name, char *const arguments[], char *const environment[])
{
    char **merged = WITH_OURS(environment);

    return REAL(execvpe)(name, arguments, merged);
}

int execv(const char *path, char *const arguments[])
{
    return execve(path, arguments, environ);
}

int execvp(const char *name, char *const arguments[])
{
    return execvpe(name, arguments, environ);
}

#define DEFINE_SPAWN(name)                                                              \
    int name(pid_t *child, const char *path, const posix_spawn_file_actions_t *actions, \
             const posix_spawnattr_t *attributes, char *const arguments[],              \
             char *const environment[])                                                 \
    {                                                                                   \
        char **merged = WITH_OURS(environment);                                         \
        return REAL_SINCE(name, "GLIBC_2.15")(child, path, actions, attributes,         \
                                              arguments, merged);                       \
    }

DEFINE_SPAWN(posix_spawn)
DEFINE_SPAWN(posix_spawnp)
