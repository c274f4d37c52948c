/* A FILE on the virtual device. glibc's own streams call the kernel directly, past this library. */
#include "preload.h"

#include <stdio_ext.h>

/* The buffer of a real device's stream, which is also the length of its buffered reads. */
#define BUFFER_SIZE 4096

struct device {
    int fd;
    char buffer[BUFFER_SIZE];
};

static ssize_t read_device(void *device, char *data, size_t count)
{
    return read(((struct device *)device)->fd, data, count);
}

static ssize_t write_device(void *device, const char *data, size_t count)
{
    ssize_t written = write(((struct device *)device)->fd, data, count);

    return written < 0 ? 0 : written;
}

static int seek_device(void *device, off64_t *offset, int origin)
{
    (void)device, (void)offset, (void)origin;
    return fail(ESPIPE);
}

static int close_device(void *device)
{
    int result = close(((struct device *)device)->fd);

    free(device);
    return result;
}

FILE *fdopen(int fd, const char *mode)
{
    static const cookie_io_functions_t functions = {read_device, write_device, seek_device,
                                                    close_device};
    if (!is_virtual_device(fd))
        return REAL(fdopen)(fd, mode);
    struct device *device = malloc(sizeof *device);
    FILE *file = device ? fopencookie(device, mode, functions) : NULL;
    if (!file) {
        free(device);
        return NULL;
    }
    /* The program needs fileno for its ioctl calls. */
    device->fd = file->_fileno = fd;
    setvbuf(file, device->buffer, _IOFBF, BUFFER_SIZE);
    return file;
}

/* Without a buffer, glibc would read such a stream as one message for each byte. */
size_t fread(void *data, size_t size, size_t count, FILE *file)
{
    if (__fbufsize(file) != 1 || !size || !count || !is_virtual_device(file->_fileno))
        return REAL(fread)(data, size, count, file);
    ssize_t length = read(file->_fileno, data, size * count);
    if (length >= 0)
        return length / size;
    file->_flags |= _IO_ERR_SEEN;
    return 0;
}

/* A program that is built with _FORTIFY_SOURCE calls this. */
size_t __fread_chk(void *data, size_t room, size_t size, size_t count, FILE *file)
{
    if (size && count > room / size)
        abort();
    return fread(data, size, count, file);
}
