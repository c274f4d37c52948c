/* What a program may open. /dev/i2c-N is the virtual bus, and real hardware is refused: the
 * program has lost its waits, and would burn a real OTP with no pauses. A terminal or a socket may
 * lead to hardware too. Each is reported as a way out, and the waits then also pass in real time.
 */
#include "preload.h"

#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <sys/socket.h>
#include <sys/stat.h>

/* From the kernel's list of device numbers. */
enum { MEMORY_MAJOR = 1, CONSOLE_MAJOR = 4, TTY_MAJOR = 5, I2C_MAJOR = 89, FIRST_PTY_MAJOR = 136 };
enum { NO_BUS = -1, MOST_LINKS = 8 };

static bool look_up(int folder, const char *path, struct statx *status)
{
    return REAL(statx)(folder, path, 0, STATX_TYPE | STATX_INO, status) == 0;
}

static bool is_pseudo_terminal(const struct statx *status)
{
    return S_ISCHR(status->stx_mode) && status->stx_rdev_major >= FIRST_PTY_MAJOR &&
           status->stx_rdev_major < FIRST_PTY_MAJOR + 8;
}

static bool is_standard_stream(const struct statx *terminal)
{
    struct statx stream;

    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (REAL(statx)(fd, "", AT_EMPTY_PATH, STATX_TYPE, &stream) == 0 &&
            stream.stx_rdev_major == terminal->stx_rdev_major &&
            stream.stx_rdev_minor == terminal->stx_rdev_minor)
            return true;
    return false;
}

/* An adapter can be any kind of character device, so only those known to be harmless pass. */
static bool is_hardware(const struct statx *status)
{
    unsigned major = status->stx_rdev_major, minor = status->stx_rdev_minor;

    if (!S_ISCHR(status->stx_mode))
        return false;
    if (major == MEMORY_MAJOR) /* null, zero, full, random and urandom */
        return minor != 3 && minor != 5 && minor != 7 && minor != 8 && minor != 9;
    if (major == CONSOLE_MAJOR || major == TTY_MAJOR) /* The serial ports follow the terminals. */
        return minor >= 64;
    return !is_pseudo_terminal(status);
}

static bool is_device_folder(int folder, const char *path)
{
    struct statx given, devices;

    return look_up(folder, path, &given) && look_up(AT_FDCWD, "/dev", &devices) &&
           given.stx_ino == devices.stx_ino && given.stx_dev_major == devices.stx_dev_major &&
           given.stx_dev_minor == devices.stx_dev_minor;
}

/* The N of a /dev/i2c-N that does not exist, however the path to it is written. */
static long bus_by_name(int folder, const char *path, int links_left)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    char other[PATH_MAX], *end;
    size_t parent = name - path;

    if (parent + sizeof "." > sizeof other)
        return NO_BUS;
    memcpy(other, path, parent);
    strcpy(other + parent, ".");
    if (strncmp(name, "i2c-", 4) == 0 && name[4] >= '0' && name[4] <= '9') {
        long bus = strtol(name + 4, &end, 10);
        if (!*end && is_device_folder(folder, other))
            return bus;
    }
    ssize_t length = readlinkat(folder, path, other + parent, sizeof other - parent - 1);
    if (length <= 0 || links_left == 0)
        return NO_BUS;
    other[parent + length] = '\0';
    return bus_by_name(folder, other[parent] == '/' ? other + parent : other, links_left - 1);
}

static bool is_served(long bus)
{
    const char *only = setting("BUSTRACE_BUS=");

    return bus != NO_BUS && (!*only || atol(only) == bus);
}

struct target {
    long bus;
    bool is_hardware, is_way_out;
};

static struct target identify(int folder, const char *path)
{
    struct target target = {NO_BUS, false, false};
    struct statx status;
    int saved_errno = errno;

    if (look_up(folder, path, &status)) {
        target.is_hardware = is_hardware(&status);
        target.is_way_out = is_pseudo_terminal(&status) && !is_standard_stream(&status);
        if (target.is_hardware && status.stx_rdev_major == I2C_MAJOR)
            target.bus = status.stx_rdev_minor;
    } else if (errno == ENOENT)
        target.bus = bus_by_name(folder, path, MOST_LINKS);
    else /* Where a sandbox forbids the look, nothing is known to be harmless. */
        target.is_hardware = errno == EPERM;
    errno = saved_errno;
    return target;
}

/* Returns whether the C library may open the target, and reports it if it is a way out. */
static bool admit(struct target target, const char *path)
{
    if (target.is_way_out)
        note("way-out", path);
    return target.bus == NO_BUS && !target.is_hardware;
}

/* Opens or refuses a target that is not admitted. */
static int open_device(struct target target, const char *path, int flags)
{
    char number[24];

    if (target.bus == NO_BUS) {
        note("refused", path);
        return fail(EACCES);
    }
    snprintf(number, sizeof number, "%ld", target.bus);
    if (!is_served(target.bus)) {
        note("other-bus", number);
        return fail(ENOENT);
    }
    if (flags & O_DIRECTORY)
        return fail(ENOTDIR);
    note("bus", number);
    return open_virtual_device(flags);
}

static int open_any(int folder, const char *path, int flags, mode_t mode)
{
    struct target target = identify(folder, path);

    if (admit(target, path))
        return REAL(openat)(folder, path, flags, mode);
    return open_device(target, path, flags);
}

/* The mode is there only for a file that may be created. */
#define MODE_AFTER(flags)                                                    \
    ({                                                                       \
        va_list rest;                                                        \
        va_start(rest, flags);                                               \
        bool has_mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE; \
        mode_t mode = has_mode ? va_arg(rest, mode_t) : 0;                   \
        va_end(rest);                                                        \
        mode;                                                                \
    })

/* Each has a twin for large files, and those that end in _2 are for _FORTIFY_SOURCE. */
#define DEFINE_OPENS(suffix, more)                                        \
    int open##suffix(const char *path, int flags, ...)                    \
    {                                                                     \
        return open_any(AT_FDCWD, path, flags | more, MODE_AFTER(flags)); \
    }                                                                     \
    int openat##suffix(int folder, const char *path, int flags, ...)      \
    {                                                                     \
        return open_any(folder, path, flags | more, MODE_AFTER(flags));   \
    }                                                                     \
    int __open##suffix##_2(const char *path, int flags)                   \
    {                                                                     \
        return open_any(AT_FDCWD, path, flags | more, 0);                 \
    }                                                                     \
    int __openat##suffix##_2(int folder, const char *path, int flags)     \
    {                                                                     \
        return open_any(folder, path, flags | more, 0);                   \
    }                                                                     \
    int creat##suffix(const char *path, mode_t mode)                      \
    {                                                                     \
        return open##suffix(path, O_CREAT | O_WRONLY | O_TRUNC, mode);    \
    }                                                                     \
    FILE *fopen##suffix(const char *path, const char *mode)               \
    {                                                                     \
        struct target target = identify(AT_FDCWD, path);                  \
        if (admit(target, path))                                          \
            return REAL(fopen##suffix)(path, mode);                       \
        int fd = open_device(target, path, flags_of(mode));               \
        return fd < 0 ? NULL : fdopen(fd, mode);                          \
    }                                                                     \
    FILE *freopen##suffix(const char *path, const char *mode, FILE *file) \
    {                                                                     \
        if (!path || admit(identify(AT_FDCWD, path), path))               \
            return REAL(freopen##suffix)(path, mode, file);               \
        note("refused", path);                                            \
        errno = EACCES;                                                   \
        return NULL;                                                      \
    }

static int flags_of(const char *mode)
{
    int flags = mode[0] == 'r' ? O_RDONLY : O_WRONLY;

    if (strchr(mode, '+'))
        flags = O_RDWR;
    return strchr(mode, 'e') ? flags | O_CLOEXEC : flags;
}

DEFINE_OPENS(, 0)
DEFINE_OPENS(64, O_LARGEFILE)

/* A program that looks for the device first is shown another that anyone may read and write. */
static const char *shown(int folder, const char *path)
{
    const char *volatile given = path; /* The headers wrongly rule NULL out. */

    if (given && strstr(given, "i2c-") && is_served(identify(folder, given).bus))
        return "/dev/null";
    return given;
}

#if __GLIBC_PREREQ(2, 33)
#define DEFINE_STATS(suffix)                                                                  \
    int stat##suffix(const char *path, struct stat##suffix *status)                           \
    {                                                                                         \
        return REAL(stat##suffix)(shown(AT_FDCWD, path), status);                             \
    }                                                                                         \
    int fstatat##suffix(int folder, const char *path, struct stat##suffix *status, int flags) \
    {                                                                                         \
        return REAL(fstatat##suffix)(folder, shown(folder, path), status, flags);             \
    }
#else /* Older versions have these functions under other names. */
#define DEFINE_STATS(suffix)                                                                       \
    int __xstat##suffix(int version, const char *path, struct stat##suffix *status)                \
    {                                                                                              \
        return REAL(__xstat##suffix)(version, shown(AT_FDCWD, path), status);                      \
    }                                                                                              \
    int __fxstatat##suffix(int version, int folder, const char *path, struct stat##suffix *status, \
                           int flags)                                                              \
    {                                                                                              \
        return REAL(__fxstatat##suffix)(version, folder, shown(folder, path), status, flags);      \
    }
#endif

DEFINE_STATS()
DEFINE_STATS(64)

int statx(int folder, const char *path, int flags, unsigned mask, struct statx *status)
{
    return REAL(statx)(folder, shown(folder, path), flags, mask, status);
}

int access(const char *path, int mode)
{
    return REAL(access)(shown(AT_FDCWD, path), mode);
}

int faccessat(int folder, const char *path, int mode, int flags)
{
    return REAL(faccessat)(folder, shown(folder, path), mode, flags);
}

/* ssh, adb and the daemons of GPIO libraries reach a real board through the network. */
int connect(int fd, __CONST_SOCKADDR_ARG address, socklen_t size)
{
    const struct sockaddr *target = address.__sockaddr__;

    if (target && (target->sa_family == AF_INET || target->sa_family == AF_INET6)) {
        note("refused", "the network");
        return fail(EACCES);
    }
    return REAL(connect)(fd, address, size);
}

/* Netlink leads only to the kernel. A TCP socket leads nowhere unless it listens. */
int socket(int family, int type, int protocol)
{
    bool is_internet = family == AF_INET || family == AF_INET6;
    bool is_tcp = is_internet && (type & ~(SOCK_CLOEXEC | SOCK_NONBLOCK)) == SOCK_STREAM;

    if (family != AF_NETLINK && !is_tcp)
        note("way-out", "a socket");
    return REAL(socket)(family, type, protocol);
}

int listen(int fd, int backlog)
{
    note("way-out", "a socket");
    return REAL(listen)(fd, backlog);
}
