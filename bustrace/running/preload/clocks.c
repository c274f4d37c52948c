/* Clocks and sleeps, in virtual time. */
#include "preload.h"

#include <pthread.h>
#include <sys/param.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <threads.h>

/* What the clocks show when the run begins: 1 January 2025, and a second of uptime. Both are in the
 * real past, so a deadline that reaches the kernel unchanged ends a wait early, and never hangs. */
#define FIRST_DATE 1735689600
#define FIRST_UPTIME 1

/* So many readings of one instant are a delay loop. Python reads the clock at every lock. */
#define FREE_READINGS 100000

/* The readings of an event loop can be this far ahead of the bus. */
#define MOST_AHEAD 1000

/* A wait for no time takes this long, because programs repeat one until a deadline is past. */
#define MOMENT 1

/* Python's subprocess sleeps no longer between two looks at a child. */
#define LONGEST_POLLING_SLEEP (SECOND / 20)

/* False if a signal came first. With no mask, none can. A negative duration is left out. */
static bool ask(const char *verb, nanoseconds duration, const sigset_t *mask)
{
    char answer[48];
    int saved_errno = errno, link = connect_to_run();

    if (duration < 0)
        put(link, "%s", verb);
    else
        put(link, "%s %lldns", verb, (long long)duration);
    end_request(link);
    bool is_answered = !mask || await_answer(link, mask);
    if (is_answered)
        get(link, answer, sizeof answer);
    hang_up(link);
    errno = saved_errno;
    return is_answered;
}

/* An event loop takes one reading from another, and rounds up to milliseconds. If the two were
 * equal, the noise of floating point could add one. So each of its readings takes a nanosecond. */
PER_THREAD bool runs_event_loop;
static volatile nanoseconds loop_reading;

static nanoseconds shown_time(void)
{
    return MAX(shared_time(), loop_reading);
}

/* The time as the program reads it. In a delay loop, each reading lets some pass. */
static nanoseconds now(void)
{
    static PER_THREAD nanoseconds latest, readings;

    if (shared_time() != latest)
        readings = 0;
    if (++readings > FREE_READINGS)
        ask("time", -1, NULL);
    else if (runs_event_loop)
        loop_reading = MIN(shown_time() + 1, shared_time() + MOST_AHEAD);
    latest = shared_time();
    return shown_time();
}

/* Stands still until the other threads do, so that only one runs at a time. */
void give_way(void)
{
    ask("wait", 0, NULL);
}

static nanoseconds span(nanoseconds seconds, long fraction)
{
    if (seconds >= NEVER / SECOND / 2)
        return NEVER;
    return seconds < 0 ? 0 : seconds * SECOND + fraction;
}

bool is_valid(const struct timespec *time)
{
    return time->tv_sec >= 0 && time->tv_nsec >= 0 && time->tv_nsec < SECOND;
}

/* The deadline for a timeout; NULL is none. */
nanoseconds after(const struct timespec *duration)
{
    return duration ? shown_time() + span(duration->tv_sec, duration->tv_nsec) : NEVER;
}

/* The deadline for an instant; NULL is none. A date and an uptime are far apart, so the number
 * itself tells which clock it is from. */
nanoseconds at(const struct timespec *instant)
{
    if (!instant)
        return NEVER;
    time_t first = instant->tv_sec > FIRST_DATE / 2 ? FIRST_DATE : FIRST_UPTIME;
    return span(instant->tv_sec - first, instant->tv_nsec);
}

static nanoseconds time_until(nanoseconds deadline)
{
    return deadline > shown_time() ? deadline - shared_time() : 0;
}

struct timespec left_until(nanoseconds deadline)
{
    nanoseconds left = time_until(deadline);

    return (struct timespec){left / SECOND, left % SECOND};
}

/* Every wait for anything but time. The thread does not block in the kernel, where it would
 * wake out of turn: it tries `is_done` again whenever another thread has run.
 *
 * Returns 0, ETIMEDOUT or EINTR. `mask` is for the signals during the wait, as in ppoll, or NULL.
 */
int wait_until(bool (*is_done)(void *), void *subject, nanoseconds deadline, const sigset_t *mask)
{
    sigset_t all, before;
    bool done = false;

    if (is_done(subject))
        return 0;
    /* A signal that came between two requests would not end the wait, so it is held until one. */
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    mask = mask ? mask : &before;
    bool is_answered = ask("wait", time_until(deadline) ? 0 : MOMENT, mask);
    while (is_answered && !(done = is_done(subject)) && time_until(deadline))
        is_answered = ask("idle", time_until(deadline), mask);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!is_answered) {
        give_way();
        return EINTR;
    }
    return done ? 0 : ETIMEDOUT;
}

static bool is_date(clockid_t clock)
{
    return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI ||
           clock == CLOCK_REALTIME_ALARM;
}

/* The CPU clocks stay real. Those of other threads and processes have negative ids. */
int clock_gettime(clockid_t clock, struct timespec *time)
{
    if (REAL(clock_gettime)(clock, time) != 0)
        return -1;
    if (clock >= 0 && clock != CLOCK_PROCESS_CPUTIME_ID && clock != CLOCK_THREAD_CPUTIME_ID) {
        nanoseconds since = now();
        time->tv_sec = (is_date(clock) ? FIRST_DATE : FIRST_UPTIME) + since / SECOND;
        time->tv_nsec = since % SECOND;
    }
    return 0;
}

int gettimeofday(struct timeval *time, void *zone)
{
    struct timeval *volatile wanted = time; /* The header wrongly rules NULL out. */
    nanoseconds since = now();

    if (wanted)
        *wanted = (struct timeval){FIRST_DATE + since / SECOND, since % SECOND / 1000};
    if (zone)
        *(struct timezone *)zone = (struct timezone){0};
    return 0;
}

time_t time(time_t *copy)
{
    time_t date = FIRST_DATE + now() / SECOND;

    if (copy)
        *copy = date;
    return date;
}

int timespec_get(struct timespec *time, int base)
{
    return base == TIME_UTC && clock_gettime(CLOCK_REALTIME, time) == 0 ? base : 0;
}

/* A delay loop on this clock would otherwise count as no wait. */
clock_t clock(void)
{
    return now() / (SECOND / CLOCKS_PER_SEC);
}

/* False if a signal ends it early. */
static bool sleep_until(nanoseconds deadline)
{
    sigset_t mask;

    if (is_polling_child() && time_until(deadline) <= LONGEST_POLLING_SLEEP)
        return wait_until(has_polled_child_ended, NULL, deadline, NULL) != EINTR;
    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    if (ask("wait", time_until(deadline) ?: MOMENT, &mask))
        return true;
    give_way();
    return false;
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time, struct timespec *left)
{
    (void)clock;
    if (!time)
        return EFAULT;
    if (!is_valid(time))
        return EINVAL;
    nanoseconds deadline = flags & TIMER_ABSTIME ? at(time) : after(time);
    if (sleep_until(deadline))
        return 0;
    if (left && !(flags & TIMER_ABSTIME))
        *left = left_until(deadline);
    return EINTR;
}

int nanosleep(const struct timespec *duration, struct timespec *left)
{
    int error = clock_nanosleep(CLOCK_MONOTONIC, 0, duration, left);

    return error ? fail(error) : 0;
}

int usleep(useconds_t us)
{
    return nanosleep(&(struct timespec){us / 1000000, us % 1000000 * 1000}, NULL);
}

unsigned sleep(unsigned seconds)
{
    struct timespec left = {seconds, 0};

    return nanosleep(&left, &left) == 0 ? 0 : left.tv_sec;
}

int thrd_sleep(const struct timespec *duration, struct timespec *left)
{
    if (nanosleep(duration, left) == 0)
        return 0;
    return errno == EINTR ? -1 : -2;
}

/* The kernel's timers stay real, and the report says so. */

int timerfd_create(int clock, int flags)
{
    note("timer", "timerfd_create");
    return REAL(timerfd_create)(clock, flags);
}

int timer_settime(timer_t timer, int flags, const struct itimerspec *next, struct itimerspec *last)
{
    note("timer", "timer_settime");
    return REAL_SINCE(timer_settime, "GLIBC_2.3.3")(timer, flags, next, last);
}

int setitimer(__itimer_which_t which, const struct itimerval *next, struct itimerval *last)
{
    if (next && timerisset(&next->it_value))
        note("timer", "setitimer");
    return REAL(setitimer)(which, next, last);
}

unsigned alarm(unsigned seconds)
{
    if (seconds)
        note("timer", "alarm");
    return REAL(alarm)(seconds);
}
