#include "preload/rebind.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/user.h>

#include "locks/platform.h"
#include "preload/libc_symbols.h"
#include "stats/annex.h"

static const char lock_prefixes[][sizeof "pthread_rwlock_"] = {
    "pthread_mutex_", "pthread_rwlock_", "pthread_cond_", "mtx_", "cnd_",
};

/* Keeps one thread from making the table read-only again while another writes. */
static struct annex annex;
static _Atomic enum {
    UNTRIED,
    REBOUND,
    REFUSED
} state;

bool is_lock_symbol(const char *name)
{
    while (*name == '_')
        name++;
    for (size_t i = 0; i < sizeof lock_prefixes / sizeof *lock_prefixes; i++)
        if (elf_name_after(name, lock_prefixes[i]))
            return true;
    return false;
}

static int symbol_table_protection(const struct elf_dynamic *libc)
{
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)libc->base;
    const Elf64_Phdr *segments = (const Elf64_Phdr *)(libc->base + header->e_phoff);
    uintptr_t table = (uintptr_t)libc->symbols - libc->base;
    for (const Elf64_Phdr *segment = segments; segment < segments + header->e_phnum; segment++)
        if (segment->p_type == PT_LOAD && table - segment->p_vaddr < segment->p_memsz)
            return elf_segment_protection(segment);
    return PROT_READ;
}

static bool protect_symbol_table(const struct elf_dynamic *libc, int protection)
{
    uintptr_t start = (uintptr_t)libc->symbols & PAGE_MASK;
    uintptr_t end = (uintptr_t)(libc->symbols + elf_symbol_count(libc));
    return platform_syscall(SYS_mprotect, (long)start, (long)(end - start), protection, 0, 0, 0) ==
           0;
}

/* dlclose comes along so that we see every unloading, unless it would loop through a later one. */
static bool is_wanted(const char *name)
{
    return is_lock_symbol(name) ||
           (elf_name_equal(name, "dlclose") && next_symbol(name) == libc_symbol(name));
}

/* Each version goes to ours of the same version: the old condvar has another layout. */
static bool redirect_locks(const struct elf_dynamic *libc, const struct elf_dynamic *own)
{
    bool complete = true;
    Elf64_Sym *end = libc->symbols + elf_symbol_count(libc);
    for (Elf64_Sym *symbol = libc->symbols; symbol < end; symbol++) {
        const char *name = libc->strings + symbol->st_name;
        if (symbol->st_shndx == SHN_UNDEF || !is_wanted(name))
            continue;
        const Elf64_Sym *ours = elf_symbol_find(own, name, elf_symbol_version(libc, symbol));
        if (ours)
            complete &= libc_symbol_redirect(libc, symbol, own->base + ours->st_value);
    }
    return complete;
}

static bool rewrite_symbol_table(void)
{
    struct elf_dynamic libc, own;
    if (!libc_open(&libc) || !own_library_open(&own))
        return false;
    int protection = symbol_table_protection(&libc);
    if (!protect_symbol_table(&libc, protection | PROT_WRITE))
        return false;
    bool complete = redirect_locks(&libc, &own);
    protect_symbol_table(&libc, protection);
    return complete;
}

/* Work that a fork cut short is simply done again. */
static void rebind(void *unused)
{
    (void)unused;
    if (state == UNTRIED)
        state = rewrite_symbol_table() ? REBOUND : REFUSED;
}

bool rebind_libc(void)
{
    if (state == UNTRIED)
        annex_run(&annex, rebind, NULL);
    return state == REBOUND;
}
