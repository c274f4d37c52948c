/* A program can look a function up in the C library itself, as Python's ctypes.CDLL("libc.so.6")
 * does. It must get ours, or it would open real devices while its other waits are virtual.
 */
#include "preload.h"

/* The real dlsym has this version from then on, and these processors have the jump below. */
#if __GLIBC_PREREQ(2, 34) && (defined __x86_64__ || defined __aarch64__)

static void *(*real_dlsym)(void *, const char *);

static __attribute__((noinline)) void *ours_or_found(void *library, const char *name)
{
    static void *this_library;
    Dl_info file;

    if (!this_library && dladdr(&this_library, &file))
        this_library = dlopen(file.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    void *ours = real_dlsym(this_library, name), *wrapped = real_dlsym(RTLD_NEXT, name);
    /* This call comes last, so that dlerror tells of it. */
    void *found = real_dlsym(library, name);

    /* If another preloaded library wraps the function too, ours would lead back into that one. */
    return ours && found == wrapped ? ours : found;
}

void *dlsym(void *library, const char *name)
{
    if (!real_dlsym)
        real_dlsym = (__typeof__(real_dlsym))dlvsym(RTLD_NEXT, "dlsym", "GLIBC_2.34");
    /* These two depend on who asks. With -O2 the call is a jump, which keeps the caller. */
    if (library == RTLD_NEXT || library == RTLD_DEFAULT)
        return real_dlsym(library, name);
    return ours_or_found(library, name);
}

#endif
