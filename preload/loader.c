/*
 * The loader's functions. glibc reads its return address to learn who is asking ($ORIGIN, RUNPATH,
 * RTLD_NEXT, the namespace), so all but dlclose do their work first and then jump there.
 */
#include <dlfcn.h>

#include "preload/exports.h"
#include "preload/rebind.h"
#include "preload/runtime.h"
#include "preload/warn.h"
#include "stats/record.h"

/*
 * Defines ours_NAME, which calls before_NAME with its (up to three)
 * arguments, and jumps with them to the function which that returns. C cannot promise a jump.
 */
#define INTERPOSE_AND_JUMP(name)                                                                   \
    __asm__(".pushsection .text\n"                                                                 \
            ".globl ours_" #name "\n"                                                              \
            ".type ours_" #name ", @function\n"                                                    \
            "ours_" #name ":\n"                                                                    \
            "    .cfi_startproc\n"                                                                 \
            "    endbr64\n"                                                                        \
            "    .irp argument, rdi, rsi, rdx\n"                                                   \
            "    push %\\argument\n"                                                               \
            "    .cfi_adjust_cfa_offset 8\n"                                                       \
            "    .endr\n"                                                                          \
            "    call before_" #name "\n"                                                          \
            "    .irp argument, rdx, rsi, rdi\n"                                                   \
            "    pop %\\argument\n"                                                                \
            "    .cfi_adjust_cfa_offset -8\n"                                                      \
            "    .endr\n"                                                                          \
            "    jmp *%rax\n"                                                                      \
            "    .cfi_endproc\n"                                                                   \
            ".size ours_" #name ", . - ours_" #name "\n"                                           \
            ".popsection")

#define CALLED_FROM_ASSEMBLY HIDDEN __attribute__((used))

CALLED_FROM_ASSEMBLY void *before_dlopen(const char *file, int mode);
CALLED_FROM_ASSEMBLY void *before_dlmopen(Lmid_t space, const char *file, int mode);
CALLED_FROM_ASSEMBLY void *before_dlsym(void *handle, const char *name);
CALLED_FROM_ASSEMBLY void *before_dlvsym(void *handle, const char *name);

INTERPOSE_AND_JUMP(dlopen);
SYMBOL_MOVED(dlopen, "2.2.5");
INTERPOSE_AND_JUMP(dlmopen);
SYMBOL_MOVED(dlmopen, "2.3.4");
INTERPOSE_AND_JUMP(dlsym);
SYMBOL_MOVED(dlsym, "2.2.5");
INTERPOSE_AND_JUMP(dlvsym);
SYMBOL_MOVED(dlvsym, "2.2.5");

static void warn_unless_native(const char *message)
{
    runtime_start();
    if (!runtime_is_native())
        warn(message);
}

/* Leaves the runtime unstarted if it can: a sanitizer looks up locks before getenv works. */
static void reach_our_locks(void)
{
    if (!rebind_libc())
        warn_unless_native("cannot redirect glibc's lock functions, which this program reaches "
                           "through RTLD_DEEPBIND or dlsym; a lock shared with such code is not "
                           "safe: run with LOCKSTAT_POLICY=native");
}

void *before_dlopen(const char *file, int mode)
{
    (void)file;
    if (mode & RTLD_DEEPBIND)
        reach_our_locks();
    return NEXT(dlopen);
}

void *before_dlmopen(Lmid_t space, const char *file, int mode)
{
    (void)file;
    if (space != LM_ID_BASE)
        warn_unless_native("dlmopen gives a library its own glibc, whose locks are not counted; a "
                           "lock shared with that library is not safe: run with "
                           "LOCKSTAT_POLICY=native");
    else if (mode & RTLD_DEEPBIND)
        reach_our_locks();
    return NEXT(dlmopen);
}

static void before_lookup(void *handle, const char *name)
{
    /* The default search finds us first, unless it starts in a library that RTLD_DEEPBIND opened.
     */
    if (handle != RTLD_DEFAULT && is_lock_symbol(name))
        reach_our_locks();
}

void *before_dlsym(void *handle, const char *name)
{
    before_lookup(handle, name);
    return NEXT(dlsym);
}

void *before_dlvsym(void *handle, const char *name)
{
    before_lookup(handle, name);
    return NEXT(dlvsym);
}

INTERPOSE(int, dlclose, void *handle)
{
    int result = NEXT(dlclose)(handle);
    if (runtime_options.stats)
        stats_module_unloaded();
    return result;
}
SYMBOL_MOVED(dlclose, "2.2.5");
