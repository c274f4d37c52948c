/* An open /dev/i2c-N, with the calls, limits and errors of the kernel's i2c-dev.
 *
 * The descriptor is a socket that is never connected, so a call that bypasses this library fails.
 * The device's state is one number, kept in an option of that socket. The kernel then shares it
 * through dup, fork and exec, as it does for a real device.
 */
#include "preload.h"

#include <fcntl.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/uio.h>

#define LONGEST_MESSAGE 8192
#define FUNCTIONS                                                                                  \
    (I2C_FUNC_I2C | (I2C_FUNC_SMBUS_EMUL & ~I2C_FUNC_SMBUS_PEC) | I2C_FUNC_SMBUS_READ_BLOCK_DATA | \
     I2C_FUNC_SMBUS_BLOCK_PROC_CALL)

/* The fields of the state. */
enum {
    ADDRESS = 0x3FF,
    TEN_BITS = 0x400,
    PEC = 0x800,
    READABLE = 0x1000,
    WRITABLE = 0x2000,
    MARK_FIELD = 0x7FFF0000,
    MARK = 0x12C00000,
};

/* 0 for any other descriptor. */
static int state_of(int fd)
{
    int state = 0, saved_errno = errno;

    getsockopt(fd, SOL_SOCKET, SO_RCVLOWAT, &state, &(socklen_t){sizeof state});
    errno = saved_errno;
    return (state & MARK_FIELD) == MARK ? state : 0;
}

static int set_field(int fd, int field, int value)
{
    int state = (state_of(fd) & ~field) | value;

    return setsockopt(fd, SOL_SOCKET, SO_RCVLOWAT, &state, sizeof state);
}

int open_virtual_device(int flags)
{
    int fd = REAL(socket)(AF_UNIX, SOCK_SEQPACKET | (flags & O_CLOEXEC ? SOCK_CLOEXEC : 0), 0);
    int state = MARK;

    if ((flags & O_ACCMODE) != O_WRONLY)
        state |= READABLE;
    if ((flags & O_ACCMODE) != O_RDONLY)
        state |= WRITABLE;
    if (fd >= 0)
        set_field(fd, 0, state);
    return fd;
}

/* The functions below return a negative errno value for a failure, as the kernel's do. */

static long result_of(long value)
{
    return value < 0 ? fail(-value) : value;
}

static void put_message(int link, const struct i2c_msg *message)
{
    if (message->flags & I2C_M_RECV_LEN)
        put(link, " r?@0x%X", message->addr);
    else if (message->flags & I2C_M_RD)
        put(link, " r%u@0x%X", message->len, message->addr);
    else {
        put(link, " w%u@0x%X", message->len, message->addr);
        for (int i = 0; i < message->len; i++)
            put(link, " 0x%X", message->buf[i]);
    }
}

static void get_message(int link, const struct i2c_msg *message)
{
    char byte[sizeof " 0x00"];
    int length = message->len;

    for (int i = 0; i < length; i++) {
        get(link, byte, sizeof byte);
        message->buf[i] = strtoul(byte, NULL, 16);
        if (message->flags & I2C_M_RECV_LEN)
            length = 1 + message->buf[0];
    }
}

/* The first two letters tell the answers apart. */
static int get_outcome(int link)
{
    char start[sizeof "ok"];

    get(link, start, sizeof start);
    if (strncmp(start, "ok", 2) == 0)
        return 0;
    if (strncmp(start, "address-nack", 2) == 0)
        return -ENXIO;
    if (strncmp(start, "data-nack", 2) == 0)
        return -EREMOTEIO;
    return strncmp(start, "bad-length", 2) == 0 ? -EPROTO : -EOPNOTSUPP;
}

int transfer(const struct i2c_msg *messages, unsigned count)
{
    for (const struct i2c_msg *it = messages; it < messages + count; it++) {
        if (it->len && !it->buf)
            return -EFAULT;
        if (it->flags & ~(I2C_M_RD | I2C_M_RECV_LEN | I2C_M_DMA_SAFE))
            return -EOPNOTSUPP;
        if (it->addr > 0x7F)
            return -EINVAL;
    }
    int link = connect_to_run();
    put(link, "transfer");
    for (unsigned i = 0; i < count; i++)
        put_message(link, &messages[i]);
    end_request(link);
    int outcome = get_outcome(link);
    for (unsigned i = 0; outcome == 0 && i < count; i++)
        if (messages[i].flags & I2C_M_RD)
            get_message(link, &messages[i]);
    hang_up(link);
    return outcome;
}

struct i2c_msg message_for(int state, int flags, size_t length, const void *data)
{
    if (state & TEN_BITS)
        flags |= I2C_M_TEN;
    return (struct i2c_msg){state & ADDRESS, flags, length, (uint8_t *)data};
}

/* A read or a write is one message, which is cut short if it is too long. */
static ssize_t plain_transfer(int state, int flags, const void *data, size_t count)
{
    if (!(state & (flags & I2C_M_RD ? READABLE : WRITABLE)))
        return -EBADF;
    struct i2c_msg message =
        message_for(state, flags, count < LONGEST_MESSAGE ? count : LONGEST_MESSAGE, data);
    int outcome = transfer(&message, 1);
    return outcome < 0 ? outcome : message.len;
}

/* Each piece is a transfer of its own. */
static ssize_t transfer_pieces(int state, int flags, const struct iovec *pieces, int count)
{
    ssize_t total = 0;

    for (const struct iovec *it = pieces; it < pieces + count; it++) {
        ssize_t done = it->iov_len ? plain_transfer(state, flags, it->iov_base, it->iov_len) : 0;
        if (done < 0)
            return total ? total : done;
        total += done;
        if ((size_t)done < it->iov_len)
            break;
    }
    return total;
}

static int combined_transfer(const struct i2c_rdwr_ioctl_data *call)
{
    if (!call)
        return -EFAULT;
    if (!call->msgs || call->nmsgs == 0 || call->nmsgs > I2C_RDWR_IOCTL_MAX_MSGS)
        return -EINVAL;
    for (const struct i2c_msg *it = call->msgs; it < call->msgs + call->nmsgs; it++) {
        if (it->len > LONGEST_MESSAGE)
            return -EINVAL;
        if (!(it->flags & I2C_M_RECV_LEN))
            continue;
        /* The first byte says how many come besides the block: its length, and perhaps a PEC. */
        if (!(it->flags & I2C_M_RD) || !it->len || !it->buf || it->buf[0] < 1 ||
            it->len < it->buf[0] + I2C_SMBUS_BLOCK_MAX)
            return -EINVAL;
        if (it->buf[0] > 1)
            return -EOPNOTSUPP;
    }
    int outcome = transfer(call->msgs, call->nmsgs);
    return outcome < 0 ? outcome : (int)call->nmsgs;
}

static int control(int fd, int state, unsigned request, void *argument)
{
    uintptr_t number = (uintptr_t)argument;

    switch (request) {
    case I2C_SLAVE:
    case I2C_SLAVE_FORCE:
        if (number > (state & TEN_BITS ? 0x3FF : 0x7F))
            return -EINVAL;
        return set_field(fd, ADDRESS, number);
    case I2C_TENBIT:
        return set_field(fd, TEN_BITS, number ? TEN_BITS : 0);
    case I2C_PEC:
        return set_field(fd, PEC, number ? PEC : 0);
    case I2C_RETRIES:
    case I2C_TIMEOUT:
        return number > INT32_MAX ? -EINVAL : 0;
    case I2C_FUNCS:
        if (!argument)
            return -EFAULT;
        *(unsigned long *)argument = FUNCTIONS;
        return 0;
    case I2C_RDWR:
        return combined_transfer(argument);
    case I2C_SMBUS:
        return smbus_transfer(state, state & PEC, argument);
    }
    return -ENOTTY;
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list rest;
    int state = state_of(fd);

    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (state && request != FIOCLEX && request != FIONCLEX && request != FIONBIO)
        return result_of(control(fd, state, request, argument));
    return REAL(ioctl)(fd, request, argument);
}

ssize_t read(int fd, void *data, size_t count)
{
    int state = state_of(fd);

    if (!state)
        return REAL(read)(fd, data, count);
    return result_of(plain_transfer(state, I2C_M_RD, data, count));
}

/* A program that is built with _FORTIFY_SOURCE calls this. */
ssize_t __read_chk(int fd, void *data, size_t count, size_t room)
{
    if (count > room)
        abort();
    return read(fd, data, count);
}

ssize_t write(int fd, const void *data, size_t count)
{
    int state = state_of(fd);

    if (!state)
        return REAL(write)(fd, data, count);
    return result_of(plain_transfer(state, 0, data, count));
}

ssize_t readv(int fd, const struct iovec *pieces, int count)
{
    int state = state_of(fd);

    if (!state)
        return REAL(readv)(fd, pieces, count);
    return result_of(transfer_pieces(state, I2C_M_RD, pieces, count));
}

ssize_t writev(int fd, const struct iovec *pieces, int count)
{
    int state = state_of(fd);

    if (!state)
        return REAL(writev)(fd, pieces, count);
    return result_of(transfer_pieces(state, 0, pieces, count));
}

/* The device has no position, so these calls ignore their offset unless it is negative. */
#define DEFINE_POSITIONED(suffix)                                                           \
    ssize_t pread##suffix(int fd, void *data, size_t count, off##suffix##_t offset)         \
    {                                                                                       \
        if (!state_of(fd) || offset < 0)                                                    \
            return REAL(pread##suffix)(fd, data, count, offset);                            \
        return read(fd, data, count);                                                       \
    }                                                                                       \
    ssize_t __pread##suffix##_chk(int fd, void *data, size_t count, off##suffix##_t offset, \
                                  size_t room)                                              \
    {                                                                                       \
        if (count > room)                                                                   \
            abort();                                                                        \
        return pread##suffix(fd, data, count, offset);                                      \
    }                                                                                       \
    ssize_t pwrite##suffix(int fd, const void *data, size_t count, off##suffix##_t offset)  \
    {                                                                                       \
        if (!state_of(fd) || offset < 0)                                                    \
            return REAL(pwrite##suffix)(fd, data, count, offset);                           \
        return write(fd, data, count);                                                      \
    }

/* The second form has flags, and takes the offset -1 for the present position. */
#define DEFINE_POSITIONED_VECTORS(plain, first, second, off_type)                           \
    ssize_t first(int fd, const struct iovec *pieces, int count, off_type offset)           \
    {                                                                                       \
        if (!state_of(fd) || offset < 0)                                                    \
            return REAL(first)(fd, pieces, count, offset);                                  \
        return plain(fd, pieces, count);                                                    \
    }                                                                                       \
    ssize_t second(int fd, const struct iovec *pieces, int count, off_type offset, int how) \
    {                                                                                       \
        if (!state_of(fd) || offset < -1)                                                   \
            return REAL(second)(fd, pieces, count, offset, how);                            \
        return how & ~RWF_HIPRI ? fail(EOPNOTSUPP) : plain(fd, pieces, count);              \
    }

DEFINE_POSITIONED()
DEFINE_POSITIONED(64)
DEFINE_POSITIONED_VECTORS(readv, preadv, preadv2, off_t)
DEFINE_POSITIONED_VECTORS(readv, preadv64, preadv64v2, off64_t)
DEFINE_POSITIONED_VECTORS(writev, pwritev, pwritev2, off_t)
DEFINE_POSITIONED_VECTORS(writev, pwritev64, pwritev64v2, off64_t)

bool is_virtual_device(int fd)
{
    return state_of(fd) != 0;
}
