/* The way to `bustrace run`: the line protocol, on a socket.
 *
 * Each request has a connection of its own. So there is no state for threads, signal handlers or
 * fork to share, and no descriptor for the program to close.
 */
#include "preload.h"

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>

/* By this status, bustrace also tests that the library loads. */
#define STATUS_WITHOUT_RUN 97

static const char *const NAMES[] = {
    "LD_PRELOAD=",      "BUSTRACE_FOLDER=",   "BUSTRACE_BUS=",
    "BUSTRACE_OUTPUT=", "BUSTRACE_REQUESTS=", "BUSTRACE_ANSWERS=",
};
#define NAME_COUNT (sizeof NAMES / sizeof *NAMES)

static void give_up(void)
{
    static const char text[] = "bustrace: the program has lost its link to `bustrace run`\n";

    while (REAL(write)(STDERR_FILENO, text, sizeof text - 1) < 0 && errno == EINTR)
        continue;
    _exit(STATUS_WITHOUT_RUN);
}

/* Each as NAME=VALUE, from a copy, since the program may clear or overwrite its environment. */
char *const *our_variables(void)
{
    static char copies[NAME_COUNT][4096], *variables[NAME_COUNT + 1];
    size_t count = 0;

    if (variables[0])
        return variables;
    for (size_t i = 0; i < NAME_COUNT; i++)
        for (char **it = environ; it && *it; it++)
            if (strncmp(*it, NAMES[i], strlen(NAMES[i])) == 0) {
                variables[count++] = strncpy(copies[i], *it, sizeof *copies - 1);
                break;
            }
    return variables;
}

/* The name includes the equals sign. */
const char *setting(const char *name)
{
    for (char *const *it = our_variables(); *it; it++)
        if (strncmp(*it, name, strlen(name)) == 0)
            return *it + strlen(name);
    return "";
}

static const char *run_folder(void)
{
    const char *folder = setting("BUSTRACE_FOLDER=");

    if (!*folder)
        give_up();
    return folder;
}

/* Programs read the clock so often that bustrace keeps it in a file which both have mapped. */
nanoseconds shared_time(void)
{
    static const volatile nanoseconds *time;

    if (!time) {
        char path[256];
        snprintf(path, sizeof path, "%s/clock", run_folder());
        int fd = REAL(syscall)(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
        void *page = mmap(NULL, sizeof *time, PROT_READ, MAP_SHARED, fd, 0);
        if (page == MAP_FAILED)
            give_up();
        REAL(syscall)(SYS_close, fd);
        time = page;
    }
    return *time;
}

/* A request begins with the thread's id, which puts threads that are due together in order. */
int connect_to_run(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int link = REAL(socket)(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    snprintf(address.sun_path, sizeof address.sun_path, "%s/socket", run_folder());
    while (REAL(connect)(link, (struct sockaddr *)&address, sizeof address) != 0)
        if (errno != EINTR)
            give_up();
    put(link, "%ld ", REAL(syscall)(SYS_gettid));
    return link;
}

/* The link's own calls go by number: a thread can be cancelled in send, recv and close. */
void put(int link, const char *format, ...)
{
    char text[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    while (REAL(syscall)(SYS_sendto, link, text, strlen(text), MSG_NOSIGNAL, NULL, 0) < 0)
        if (errno != EINTR)
            give_up();
}

void end_request(int link)
{
    put(link, "\n");
}

/* Reads `size - 1` characters, or the rest of the answer if that is shorter. */
void get(int link, char *text, size_t size)
{
    long count;

    while ((count = REAL(syscall)(SYS_recvfrom, link, text, size - 1, MSG_WAITALL, NULL, NULL)) < 0)
        if (errno != EINTR)
            give_up();
    if (count == 0)
        give_up();
    text[count] = '\0';
}

/* Before the answer has come, this takes the request back. A child may hold the socket too. */
void hang_up(int link)
{
    shutdown(link, SHUT_RDWR);
    REAL(syscall)(SYS_close, link);
}

static void hang_up_if_cancelled(void *link)
{
    hang_up(*(int *)link);
}

/* False if a signal came first. The thread can be cancelled here, as in a real sleep. */
bool await_answer(int link, const sigset_t *mask)
{
    struct pollfd answer = {.fd = link, .events = POLLIN};
    int count;

    pthread_cleanup_push(hang_up_if_cancelled, &link);
    count = REAL(ppoll)(&answer, 1, NULL, mask);
    pthread_cleanup_pop(false);
    return count > 0;
}

/* Tells bustrace something for the report. bustrace has the words for each topic. */
void note(const char *topic, const char *subject)
{
    char answer[8];
    int link = connect_to_run();

    put(link, "note %s %.*s", topic, (int)strcspn(subject, "\n"), subject);
    end_request(link);
    get(link, answer, sizeof answer);
    hang_up(link);
}
