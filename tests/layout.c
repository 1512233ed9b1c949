/* The library learns the running glibc's layouts, and stands aside for one that it does not know.
 */
#include "preload/layout.h"
#include "preload/libc_symbols.h"
#include "tests/support/command.h"
#include "tests/support/preload.h"

#include <criterion/criterion.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    DEADLINE = 90,
    WORD = sizeof(unsigned),
};

/* preload/layout.c is linked into the tests, where one of glibc's functions can have a stand-in. */
static struct {
    const char *name;
    void *function;
} stand_in;

void *libc_symbol(const char *name)
{
    return stand_in.name && strcmp(name, stand_in.name) == 0 ? stand_in.function
                                                             : dlsym(RTLD_DEFAULT, name);
}

int platform_thread_id(void)
{
    return gettid();
}

#define REPLACE(original, other) (stand_in.name = #original, stand_in.function = (other))

static size_t flags_offset;
static size_t cleared = sizeof(pthread_cond_t);

static int init_cond(pthread_cond_t *cond, const pthread_condattr_t *attributes)
{
    int sharing;
    clockid_t clock;
    pthread_condattr_getpshared(attributes, &sharing);
    pthread_condattr_getclock(attributes, &clock);
    unsigned flags = (sharing == PTHREAD_PROCESS_SHARED) | (clock == CLOCK_MONOTONIC) << 1;
    memset(cond, 0, cleared);
    memcpy((char *)cond + flags_offset, &flags, sizeof flags);
    return 0;
}

static void expect_flags_are_read(void)
{
    cr_assert(layout_learn(), "flags at %zu", flags_offset);
    /* glibc's other words hold anything once the condvar has been used. */
    for (unsigned flags = 0; flags < 4; flags++) {
        union posix_cond cond;
        unsigned word = flags | 5 << 3;
        memset(&cond, ~(int)flags, sizeof cond);
        memcpy((char *)&cond + flags_offset, &word, sizeof word);
        cr_expect_eq(cond_is_shared(&cond), flags & 1);
        cr_expect_eq(cond_clock(&cond), flags & 2 ? CLOCK_MONOTONIC : CLOCK_REALTIME);
        cr_expect_eq(glibc_cond_waiters(&cond), 5);
    }
}

Test(layout, this_glibc_is_known)
{
    cr_expect(layout_learn());
}

/* 36 until glibc 2.40; 28 in 2.41, and in the older releases that took its condvar. */
Test(layout, the_condvars_flags_are_found_wherever_they_are_clear_of_our_fields)
{
    REPLACE(pthread_cond_init, init_cond);
    for (flags_offset = 0; flags_offset < sizeof(pthread_cond_t); flags_offset += WORD) {
        if (flags_offset >= 24 && flags_offset <= 36)
            expect_flags_are_read();
        else
            cr_expect_not(layout_learn(), "flags at %zu", flags_offset);
    }
}

Test(layout, an_initialiser_must_clear_the_whole_object)
{
    REPLACE(pthread_cond_init, init_cond);
    flags_offset = 28;
    cleared = 40;
    cr_expect_not(layout_learn());
}

static size_t changed_offset;

static int change(void *object, int result)
{
    ((unsigned char *)object)[changed_offset + 1] ^= 0x40;
    return result;
}

static int try_mutex(pthread_mutex_t *mutex)
{
    int result = pthread_mutex_trylock(mutex);
    return mutex->__data.__count == 2 ? change(mutex, result) : result;
}

static int init_rwlock(pthread_rwlock_t *lock, const pthread_rwlockattr_t *attributes)
{
    return change(lock, pthread_rwlock_init(lock, attributes));
}

static int try_rwlock(pthread_rwlock_t *lock)
{
    return change(lock, pthread_rwlock_trywrlock(lock));
}

static void expect_refusals(size_t first, size_t end)
{
    for (changed_offset = first; changed_offset < end; changed_offset += WORD)
        cr_expect_not(layout_learn(), "%s changes %zu", stand_in.name, changed_offset);
}

Test(layout, a_mutex_that_differs_in_any_word_is_refused)
{
    REPLACE(pthread_mutex_trylock, try_mutex);
    expect_refusals(0, sizeof(pthread_mutex_t));
}

Test(layout, a_new_rwlock_that_differs_in_any_word_is_refused)
{
    REPLACE(pthread_rwlock_init, init_rwlock);
    expect_refusals(0, sizeof(pthread_rwlock_t));
}

Test(layout, a_held_rwlock_must_name_its_writer_and_spare_the_note)
{
    REPLACE(pthread_rwlock_trywrlock, try_rwlock);
    expect_refusals(offsetof(union posix_rwlock, writer), offsetof(union posix_rwlock, shared));
    expect_refusals(offsetof(union posix_rwlock, note), offsetof(union posix_rwlock, preference));
}

static const Elf64_Sym *entry_of(const char *name, Dl_info *libc)
{
    void *entry;
    cr_assert(dladdr1(dlsym(RTLD_DEFAULT, name), libc, &entry, RTLD_DL_SYMENT));
    return entry;
}

/* Makes a libc in the scratch folder whose rwlocks do not show their preference. */
static void make_strange_libc(void)
{
    Dl_info libc;
    const Elf64_Sym *idle = entry_of("pthread_rwlockattr_destroy", &libc);
    uint64_t setter = entry_of("pthread_rwlockattr_setkind_np", &libc)->st_value;
    run_ok(DEADLINE, "cp '%s' libc.so.6", libc.dli_fname);
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/libc.so.6", scratch_folder());
    int file = open(path, O_RDWR);
    Elf64_Ehdr header;
    Elf64_Shdr section = {0};
    cr_assert(pread(file, &header, sizeof header, 0) == sizeof header);
    for (size_t at = header.e_shoff; section.sh_type != SHT_DYNSYM; at += sizeof section)
        cr_assert(pread(file, &section, sizeof section, (off_t)at) == sizeof section);
    Elf64_Sym symbol;
    for (size_t at = section.sh_offset; at < section.sh_offset + section.sh_size;
         at += sizeof symbol) {
        cr_assert(pread(file, &symbol, sizeof symbol, (off_t)at) == sizeof symbol);
        symbol.st_value = symbol.st_value == setter ? idle->st_value : symbol.st_value;
        cr_assert(pwrite(file, &symbol, sizeof symbol, (off_t)at) == sizeof symbol);
    }
    close(file);
}

Test(layout, a_program_runs_on_an_unknown_glibc_with_one_warning)
{
    static const char *const scenarios[] = {
        "a_condvar_keeps_its_clock",
        "every_pairing_wakes_its_waiters",
        "every_pairing_times_out_holding_the_mutex",
        "every_pairing_survives_cancellation",
        "a_shared_mutex_and_condvar_work_across_processes",
    };
    make_strange_libc();
    for (size_t i = 0; i < sizeof scenarios / sizeof scenarios[0]; i++) {
        const char *errors =
            run_ok(DEADLINE, "LD_LIBRARY_PATH=$SCRATCH %s $BUILD/tests/scenarios/mixed %s warm",
                   preloaded("biased"), scenarios[i])
                .err;
        cr_expect(is_one_warning(errors) && strstr(errors, "unknown way"), "%s", errors);
    }
    cr_expect_str_empty(run_ok(DEADLINE, "ls \"$LOCKSTAT_DIR\"").out);
}
