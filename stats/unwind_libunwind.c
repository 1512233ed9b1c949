#include "stats/unwind_libunwind.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/user.h>

#include "locks/platform.h"
#include "stats/annex.h"
#include "stats/private_library.h"
#include "stats/system.h"

/* This flavour works through accessors. The one in libunwind.so.8 reads memory by itself. */
#define LIBUNWIND "libunwind-x86_64.so.8"
#define SYMBOL(name) "_Ux86_64_" name

static const char paths[][64] = {
    "/usr/lib/x86_64-linux-gnu/" LIBUNWIND,
    "/usr/lib64/" LIBUNWIND,
    "/usr/lib/" LIBUNWIND,
    "/usr/local/lib/" LIBUNWIND,
};

static long refuse(void)
{
    return -1;
}

static long page_size(void)
{
    return PAGE_SIZE;
}

static void *allocate_zeroed(size_t count, size_t size)
{
    return platform_map(count * size);
}

/* Stands for mmap, which the calls that we make use only for fresh memory. */
static void *map_pages(void *address, size_t size)
{
    (void)address;
    void *pages = platform_map(size);
    return pages ? pages : MAP_FAILED;
}

/* Stands for memset. libunwind starts by clearing pages of its own that it never uses here. */
static void *fill(void *memory, int byte, size_t size)
{
    size_t head = -(uintptr_t)memory % PAGE_SIZE;
    size_t whole = size > head ? (size - head) & PAGE_MASK : 0;
    char *pages = (char *)memory + head;
    if (byte != 0 || !whole ||
        SYSTEM_CALL(SYS_mmap, pages, whole, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) < 0)
        return memset(memory, byte, size);
    memset(pages + whole, 0, size - head - whole);
    return memset(memory, 0, head);
}

/*
 * libunwind gets memory and nothing else. It does without pthread functions, which are weak; its
 * pipe is never opened; and the annex has blocked signals already.
 */
static uintptr_t import(const char *name, bool weak)
{
    const struct {
        const char *name;
        uintptr_t function;
    } granted[] = {
        {"__errno_location", (uintptr_t)annex_errno},
        {"calloc", (uintptr_t)allocate_zeroed},
        {"getpagesize", (uintptr_t)page_size},
        {"memcpy", (uintptr_t)memmove},
        {"memmove", (uintptr_t)memmove},
        {"memset", (uintptr_t)fill},
        {"mmap", (uintptr_t)map_pages},
        {"sysconf", (uintptr_t)page_size},
    };
    for (size_t i = 0; i < sizeof granted / sizeof *granted; i++)
        if (elf_name_equal(name, granted[i].name))
            return granted[i].function;
    return weak ? 0 : (uintptr_t)refuse;
}

static bool map_library(struct elf_dynamic *library)
{
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++)
        if (private_library_map(library, paths[i], import))
            return true;
    return false;
}

bool libunwind_load(struct libunwind *libunwind, unw_accessors_t *accessors)
{
    struct elf_dynamic library;
    if (!map_library(&library))
        return false;
    unw_addr_space_t (*create_space)(unw_accessors_t *, int) =
        private_library_symbol(&library, SYMBOL("create_addr_space"));
    *libunwind = (struct libunwind){
        .space = create_space ? create_space(accessors, 0) : NULL,
        .init_remote = private_library_symbol(&library, SYMBOL("init_remote")),
        .step = private_library_symbol(&library, SYMBOL("step")),
        .get_reg = private_library_symbol(&library, SYMBOL("get_reg")),
        .search_table = private_library_symbol(&library, SYMBOL("dwarf_search_unwind_table")),
    };
    return libunwind->space && libunwind->init_remote && libunwind->step && libunwind->get_reg &&
           libunwind->search_table;
}
