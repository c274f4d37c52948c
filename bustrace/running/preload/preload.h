/* The library that `bustrace run` preloads into Linux programs. It is written for glibc.
 *
 * It defines functions of the C library under their own names, so the program calls these instead.
 * They run in signal handlers, after vfork and inside malloc too, so they keep to the stack.
 */
#ifndef BUSTRACE_PRELOAD_H
#define BUSTRACE_PRELOAD_H

/* With these, the headers would rename the functions that are defined here. */
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#define _GNU_SOURCE

#include <alloca.h>
#include <dlfcn.h>
#include <errno.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* The function that the program would have called without this library. */
#define REAL(name)                                              \
    ({                                                          \
        static __typeof__(&name) real_;                         \
        if (!real_)                                             \
            real_ = (__typeof__(&name))dlsym(RTLD_NEXT, #name); \
        real_;                                                  \
    })

/* Before glibc 2.36, dlsym finds the oldest version of a function that has several. */
#if __GLIBC_PREREQ(2, 36)
#define REAL_SINCE(name, version) REAL(name)
#else
#define REAL_SINCE(name, version)                                      \
    ({                                                                 \
        static __typeof__(&name) newest_;                              \
        if (!newest_)                                                  \
            newest_ = dlvsym(RTLD_NEXT, #name, version) ?: REAL(name); \
        newest_;                                                       \
    })
#endif

/* The usual kind of thread-local variable may call malloc. */
#define PER_THREAD __thread __attribute__((tls_model("initial-exec")))

static inline int fail(int error)
{
    errno = error;
    return -1;
}

/* Virtual time, in nanoseconds since the run began. */
typedef int64_t nanoseconds;
#define SECOND ((nanoseconds)1000000000)
#define NEVER (INT64_MAX / 2)

#pragma GCC visibility push(hidden)

/* link.c */
const char *setting(const char *name);
char *const *our_variables(void);
nanoseconds shared_time(void);
int connect_to_run(void);
void put(int link, const char *format, ...) __attribute__((format(printf, 2, 3)));
void end_request(int link);
bool await_answer(int link, const sigset_t *mask);
void get(int link, char *text, size_t size);
void hang_up(int link);
void note(const char *topic, const char *subject);

/* clocks.c */
extern PER_THREAD bool runs_event_loop;
nanoseconds after(const struct timespec *duration);
nanoseconds at(const struct timespec *instant);
struct timespec left_until(nanoseconds deadline);
bool is_valid(const struct timespec *time);
void give_way(void);
int wait_until(bool (*is_done)(void *), void *subject, nanoseconds deadline, const sigset_t *mask);

/* processes.c */
bool is_polling_child(void);
bool has_polled_child_ended(void *unused);

/* threads.c */
void forget_other_threads(void);

/* i2c_dev.c */
int open_virtual_device(int flags);
bool is_virtual_device(int fd);
struct i2c_msg message_for(int state, int flags, size_t length, const void *data);
int transfer(const struct i2c_msg *messages, unsigned count);

/* smbus.c */
int smbus_transfer(int state, bool has_pec, const struct i2c_smbus_ioctl_data *call);

#pragma GCC visibility pop

#endif
