/* poll, select and epoll, with their timeouts in virtual time. */
#include "preload.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>

static const struct timespec NO_TIME;

static const struct timespec *from_milliseconds(int milliseconds, struct timespec *duration)
{
    *duration = (struct timespec){milliseconds / 1000, milliseconds % 1000 * 1000000L};
    return milliseconds < 0 ? NULL : duration;
}

/* `is_ready` leaves the real call's result in `count`. */
static int wait_for_files(bool (*is_ready)(void *), void *call, const int *count,
                          const struct timespec *timeout, const sigset_t *mask)
{
    if (timeout && !is_valid(timeout))
        return fail(EINVAL);
    if (wait_until(is_ready, call, after(timeout), mask) == EINTR)
        return fail(EINTR);
    return *count;
}

struct poll_call {
    struct pollfd *files;
    nfds_t size;
    int count;
};

static bool try_poll(void *subject)
{
    struct poll_call *call = subject;

    call->count = REAL(poll)(call->files, call->size, 0);
    return call->count != 0;
}

int ppoll(struct pollfd *files, nfds_t size, const struct timespec *timeout, const sigset_t *mask)
{
    struct poll_call call = {.size = size};

    call.files = files;
    return wait_for_files(try_poll, &call, &call.count, timeout, mask);
}

int poll(struct pollfd *files, nfds_t size, int milliseconds)
{
    return ppoll(files, size, from_milliseconds(milliseconds, &(struct timespec){0}), NULL);
}

/* A program that is built with _FORTIFY_SOURCE calls these two. */

int __poll_chk(struct pollfd *files, nfds_t size, int milliseconds, size_t room)
{
    if (room / sizeof *files < size)
        abort();
    return poll(files, size, milliseconds);
}

int __ppoll_chk(struct pollfd *files, nfds_t size, const struct timespec *timeout,
                const sigset_t *mask, size_t room)
{
    if (room / sizeof *files < size)
        abort();
    return ppoll(files, size, timeout, mask);
}

struct select_call {
    int limit;
    fd_set *sets[3];
    /* The real call empties the sets, so each try begins from this copy. */
    char *wanted;
    size_t set_size;
    int count;
};

static void restore_sets(struct select_call *call)
{
    for (int i = 0; i < 3; i++)
        if (call->sets[i])
            memcpy(call->sets[i], call->wanted + i * call->set_size, call->set_size);
}

static bool try_select(void *subject)
{
    struct select_call *call = subject;
    fd_set **sets = call->sets;

    restore_sets(call);
    call->count = REAL(pselect)(call->limit, sets[0], sets[1], sets[2], &NO_TIME, NULL);
    return call->count != 0;
}

int pselect(int limit, fd_set *reading, fd_set *writing, fd_set *failing,
            const struct timespec *timeout, const sigset_t *mask)
{
    if (limit < 0)
        return fail(EINVAL);
    /* Some programs give the most files that they could ever open, with sets of the usual size. */
    while (limit > FD_SETSIZE && fcntl(limit - 1, F_GETFD) < 0)
        limit--;
    size_t set_size = (limit + NFDBITS - 1) / NFDBITS * sizeof(fd_mask);
    char wanted[3 * set_size + 1];
    struct select_call call = {limit, {reading, writing, failing}, wanted, set_size, 0};

    for (int i = 0; i < 3; i++)
        if (call.sets[i])
            memcpy(wanted + i * set_size, call.sets[i], set_size);
    int count = wait_for_files(try_select, &call, &call.count, timeout, mask);
    /* After an error the sets are unchanged, so that the program can repeat the call. */
    if (count < 0)
        restore_sets(&call);
    return count;
}

/* On Linux, select leaves the time that remains in `timeout`. */
int select(int limit, fd_set *reading, fd_set *writing, fd_set *failing, struct timeval *timeout)
{
    if (!timeout)
        return pselect(limit, reading, writing, failing, NULL, NULL);
    struct timespec duration = {timeout->tv_sec + timeout->tv_usec / 1000000,
                                timeout->tv_usec % 1000000 * 1000};
    if (!is_valid(&duration))
        return fail(EINVAL);
    nanoseconds deadline = after(&duration);
    int count = pselect(limit, reading, writing, failing, &duration, NULL);

    duration = left_until(deadline);
    *timeout = (struct timeval){duration.tv_sec, duration.tv_nsec / 1000};
    return count;
}

struct epoll_call {
    int fd;
    struct epoll_event *events;
    int size, count;
};

static bool try_epoll(void *subject)
{
    struct epoll_call *call = subject;

    call->count = REAL(epoll_wait)(call->fd, call->events, call->size, 0);
    return call->count != 0;
}

int epoll_pwait2(int fd, struct epoll_event *events, int size, const struct timespec *timeout,
                 const sigset_t *mask)
{
    struct epoll_call call = {fd, events, size, 0};

    runs_event_loop = true;
    return wait_for_files(try_epoll, &call, &call.count, timeout, mask);
}

int epoll_pwait(int fd, struct epoll_event *events, int size, int milliseconds,
                const sigset_t *mask)
{
    struct timespec duration;

    return epoll_pwait2(fd, events, size, from_milliseconds(milliseconds, &duration), mask);
}

int epoll_wait(int fd, struct epoll_event *events, int size, int milliseconds)
{
    return epoll_pwait(fd, events, size, milliseconds, NULL);
}
