/* Threads take turns, and the timeouts of their locks are in virtual time.
 *
 * A thread that must wait for a lock does so in `wait_until`. So who gets a lock next depends on
 * the order of the turns, and never on the kernel's scheduler.
 */
#include "preload.h"

#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdarg.h>
#include <sys/syscall.h>

/* With this deadline, a real timed call only tries. */
static const struct timespec LONG_AGO;

struct start {
    void *(*function)(void *);
    void *argument;
};

static void *start_in_turn(void *subject)
{
    struct start start = *(struct start *)subject;

    free(subject);
    give_way();
    return start.function(start.argument);
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*function)(void *),
                   void *argument)
{
    struct start *start = malloc(sizeof *start);

    if (!start)
        return EAGAIN;
    *start = (struct start){function, argument};
    int error = REAL(pthread_create)(thread, attributes, start_in_turn, start);
    if (error)
        free(start);
    return error;
}

int sched_yield(void)
{
    give_way();
    return 0;
}

static bool is_malformed(const struct timespec *deadline)
{
    return deadline && (deadline->tv_nsec < 0 || deadline->tv_nsec >= SECOND);
}

/* The pthread functions go on waiting after a signal. */
static int wait_through_signals(bool (*is_done)(void *), void *subject,
                                const struct timespec *deadline)
{
    int result;

    do
        result = wait_until(is_done, subject, at(deadline), NULL);
    while (result == EINTR);
    return result;
}

struct lock_call {
    void *lock;
    int result;
};

/* A thread cannot be cancelled while it waits for a lock. */
static int acquire(bool (*try_lock)(void *), void *lock, const struct timespec *deadline)
{
    struct lock_call call = {lock, 0};
    int before;

    if (try_lock(&call))
        return call.result;
    if (is_malformed(deadline))
        return EINVAL;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
    wait_through_signals(try_lock, &call, deadline);
    pthread_setcancelstate(before, NULL);
    return call.result;
}

/* Each kind of lock has three calls: with no deadline, with a date, and with a clock's instant. */
#define DEFINE_LOCK(type, plain, timed, clocked)                              \
    static bool try_##plain(void *subject)                                    \
    {                                                                         \
        struct lock_call *call = subject;                                     \
        call->result = REAL(timed)(call->lock, &LONG_AGO);                    \
        return call->result != ETIMEDOUT;                                     \
    }                                                                         \
    int plain(type *lock)                                                     \
    {                                                                         \
        return acquire(try_##plain, lock, NULL);                              \
    }                                                                         \
    int timed(type *lock, const struct timespec *deadline)                    \
    {                                                                         \
        return acquire(try_##plain, lock, deadline);                          \
    }                                                                         \
    int clocked(type *lock, clockid_t clock, const struct timespec *deadline) \
    {                                                                         \
        (void)clock;                                                          \
        return acquire(try_##plain, lock, deadline);                          \
    }

DEFINE_LOCK(pthread_mutex_t, pthread_mutex_lock, pthread_mutex_timedlock, pthread_mutex_clocklock)
DEFINE_LOCK(pthread_rwlock_t, pthread_rwlock_rdlock, pthread_rwlock_timedrdlock,
            pthread_rwlock_clockrdlock)
DEFINE_LOCK(pthread_rwlock_t, pthread_rwlock_wrlock, pthread_rwlock_timedwrlock,
            pthread_rwlock_clockwrlock)

static bool try_semaphore(void *semaphore)
{
    return sem_trywait(semaphore) == 0;
}

int sem_timedwait(sem_t *semaphore, const struct timespec *deadline)
{
    if (is_malformed(deadline))
        return fail(EINVAL);
    int error = wait_until(try_semaphore, semaphore, at(deadline), NULL);

    return error ? fail(error) : 0;
}

int sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *deadline)
{
    (void)clock;
    return sem_timedwait(semaphore, deadline);
}

/* Whether any signal has a handler without SA_RESTART, as Python's have. */
static bool are_calls_interrupted(void)
{
    struct sigaction action;

    for (int number = 1; number < NSIG; number++)
        if (sigaction(number, NULL, &action) == 0 && !(action.sa_flags & SA_RESTART) &&
            action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN)
            return true;
    return false;
}

int sem_wait(sem_t *semaphore)
{
    while (wait_until(try_semaphore, semaphore, NEVER, NULL) == EINTR)
        if (are_calls_interrupted())
            return fail(EINTR);
    return 0;
}

/* A condition variable cannot be tried, so its waiters are listed here, the oldest first. */
static struct waiter {
    pthread_cond_t *condition;
    pthread_mutex_t *mutex;
    bool is_woken;
    struct waiter *next;
} *waiters;
static pthread_mutex_t waiters_lock = PTHREAD_MUTEX_INITIALIZER;

void forget_other_threads(void)
{
    waiters = NULL;
    waiters_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
}

/* Makes the link that leads to `old` lead to `new`. The list's last link leads to NULL. */
static void relink(struct waiter *old, struct waiter *new)
{
    struct waiter **place = &waiters;

    while (*place != old)
        place = &(*place)->next;
    *place = new;
}

static bool is_woken(void *subject)
{
    return __atomic_load_n(&((struct waiter *)subject)->is_woken, __ATOMIC_ACQUIRE);
}

static void stop_waiting(void *subject)
{
    struct waiter *waiter = subject;

    REAL(pthread_mutex_lock)(&waiters_lock);
    relink(waiter, waiter->next);
    pthread_mutex_unlock(&waiters_lock);
    pthread_mutex_lock(waiter->mutex);
}

static int wait_for_condition(pthread_cond_t *condition, pthread_mutex_t *mutex,
                              const struct timespec *deadline)
{
    struct waiter waiter = {condition, mutex, false, NULL};

    if (is_malformed(deadline))
        return EINVAL;
    REAL(pthread_mutex_lock)(&waiters_lock);
    relink(NULL, &waiter);
    pthread_mutex_unlock(&waiters_lock);
    pthread_mutex_unlock(mutex);
    pthread_cleanup_push(stop_waiting, &waiter);
    wait_through_signals(is_woken, &waiter, deadline);
    pthread_cleanup_pop(true);
    return is_woken(&waiter) ? 0 : ETIMEDOUT;
}

static void wake(pthread_cond_t *condition, bool all)
{
    REAL(pthread_mutex_lock)(&waiters_lock);
    for (struct waiter *it = waiters; it; it = it->next)
        if (it->condition == condition && !is_woken(it)) {
            __atomic_store_n(&it->is_woken, true, __ATOMIC_RELEASE);
            if (!all)
                break;
        }
    pthread_mutex_unlock(&waiters_lock);
}

/* The list is this process's own, so a condition that processes share is left to glibc. */
static bool is_shared(const pthread_cond_t *condition)
{
    return condition->__data.__wrefs & 1;
}

int pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex)
{
    if (is_shared(condition))
        return REAL_SINCE(pthread_cond_wait, "GLIBC_2.3.2")(condition, mutex);
    return wait_for_condition(condition, mutex, NULL);
}

int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                           const struct timespec *deadline)
{
    if (!is_shared(condition))
        return wait_for_condition(condition, mutex, deadline);
    note("timer", "a condition variable that processes share");
    return REAL_SINCE(pthread_cond_timedwait, "GLIBC_2.3.2")(condition, mutex, deadline);
}

int pthread_cond_clockwait(pthread_cond_t *condition, pthread_mutex_t *mutex, clockid_t clock,
                           const struct timespec *deadline)
{
    (void)clock;
    return pthread_cond_timedwait(condition, mutex, deadline);
}

int pthread_cond_signal(pthread_cond_t *condition)
{
    wake(condition, false);
    return REAL_SINCE(pthread_cond_signal, "GLIBC_2.3.2")(condition);
}

int pthread_cond_broadcast(pthread_cond_t *condition)
{
    wake(condition, true);
    return REAL_SINCE(pthread_cond_broadcast, "GLIBC_2.3.2")(condition);
}

struct futex_call {
    uint32_t *word, value;
};

static bool has_changed(void *subject)
{
    struct futex_call *call = subject;

    return __atomic_load_n(call->word, __ATOMIC_ACQUIRE) != call->value;
}

/* C++ futures and Rust's locks make their timed waits with the futex call itself. */
long syscall(long number, ...)
{
    long arguments[6];
    va_list list;

    va_start(list, number);
    for (int i = 0; i < 6; i++)
        arguments[i] = va_arg(list, long);
    va_end(list);
    int operation = arguments[1] & FUTEX_CMD_MASK;
    const struct timespec *timeout = (const struct timespec *)arguments[3];
    if (number == SYS_futex && (operation == FUTEX_WAIT || operation == FUTEX_WAIT_BITSET) &&
        timeout) {
        struct futex_call call = {(uint32_t *)arguments[0], arguments[2]};
        if (!is_valid(timeout))
            return fail(EINVAL);
        if (has_changed(&call))
            return fail(EAGAIN);
        nanoseconds deadline = operation == FUTEX_WAIT ? after(timeout) : at(timeout);
        int error = wait_until(has_changed, &call, deadline, NULL);
        return error ? fail(error) : 0;
    }
    return REAL(syscall)(number, arguments[0], arguments[1], arguments[2], arguments[3],
                         arguments[4], arguments[5]);
}
