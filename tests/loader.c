/* Lookups that pass over a preloaded library, and what the library exports and needs. */
#include <criterion/criterion.h>
#include <string.h>

#include "tests/support/command.h"

#define HOSTING "$BUILD/tests/hosting"
#define PLUGIN HOSTING "/libplugin.so"
#define INTERPOSER HOSTING "/libinterposer.so"

/* Defines `exports FILE`, which prints NAME@VERSION, or NAME@@VERSION for a default, and $LIBC. */
#define EXPORTS                                                                                    \
    "export LC_ALL=C; LIBC=$(ldd $LIB | awk '/libc.so/ { print $3 }'); "                           \
    "exports() { nm -D --defined-only $1 | awk '$2 != \"A\" { print $3 }' | sort; }; "

#define LOCKS "^_*(pthread_(mutex|rwlock|cond)|mtx|cnd)_"
#define OWN "lockstat_probe_v1@@LOCKSTAT_1"
#define OTHERS                                                                                     \
    "^(dl(m?open|v?sym|close)|_Fork|(__register|pthread)_atfork|sem_(|timed|clock)wait|pthread_"   \
    "barrier_"                                                                                     \
    "wait|pthread_spin_(|try|un)lock)@"

static const char *run_host(const char *preload, const char *policy, const char *name)
{
    return run_ok(60, "LOCKSTAT_POLICY=%s LD_PRELOAD=\"%s\" " HOSTING "/loader_host %s " PLUGIN,
                  policy, preload, name)
        .err;
}

#define LOADER_TEST(name)                                                                          \
    Test(loader, name)                                                                             \
    {                                                                                              \
        for (int i = 0; i < POLICY_COUNT; i++)                                                     \
            cr_assert_str_empty(run_host("$LIB", policies[i], #name));                             \
    }

LOADER_TEST(deepbind)
LOADER_TEST(deepbind_by_dlmopen)
LOADER_TEST(handle)
LOADER_TEST(next)
LOADER_TEST(caller)
LOADER_TEST(errors)
LOADER_TEST(race)
LOADER_TEST(unloading)

Test(loader, every_version_of_every_lock_symbol)
{
    run_ok(60, EXPORTS "exports $LIBC | grep -E '" LOCKS "' | tr -s @ ' ' |"
                       "  LD_PRELOAD=$LIB " HOSTING "/loader_host versions -");
}

Test(loader, libunwind_is_mapped_before_the_first_wait)
{
    for (int i = 0; i < POLICY_COUNT; i++)
        cr_assert_str_empty(run_host("$LIB", policies[i], "sandboxed_later"));
}

static void expect_one_warning(const char *name)
{
    const char *warning = run_host("$LIB", "biased", name);
    cr_assert(strstr(warning, "lockstat: ") == warning, "%s", warning);
    cr_assert(strstr(warning, "LOCKSTAT_POLICY=native"), "%s", warning);
    cr_assert_str_eq(strchr(warning, '\n'), "\n");
    cr_assert_str_empty(run_host("$LIB", "native", name));
}

Test(loader, warns_when_mprotect_is_refused)
{
    expect_one_warning("refused");
}

Test(loader, warns_of_a_second_libc)
{
    expect_one_warning("second_libc");
}

Test(loader, interposer_before_us)
{
    const char *seen =
        run_ok(60, "LD_PRELOAD=\"" INTERPOSER " $LIB\" " HOSTING "/loader_host deepbind " PLUGIN)
            .out;
    cr_assert(strstr(seen, "saw dlopen") && strstr(seen, "saw a lock"), "%s", seen);
}

Test(loader, interposer_after_us)
{
    const char *seen =
        run_ok(60, "LD_PRELOAD=\"$LIB " INTERPOSER "\" " HOSTING "/loader_host deepbind " PLUGIN)
            .out;
    cr_assert_str_eq(seen, "saw dlopen\n");
}

Test(loader, address_sanitizer_in_either_order)
{
    run_ok(120,
           "gcc -fsanitize=address -D_GNU_SOURCE -I$SOURCE $SOURCE/tests/hosting/loader_host.c "
           "  -o host || exit; "
           "export ASAN_OPTIONS=verify_asan_link_order=0:detect_leaks=0; "
           "for order in \"$LIB\" \"$(gcc -print-file-name=libasan.so) $LIB\"; do"
           "  for name in handle next; do"
           "    LD_PRELOAD=$order setarch -R ./host $name " PLUGIN " || exit; "
           "  done; "
           "done");
}

Test(exports, are_exactly_libcs_versions_of_the_listed_names)
{
    run_ok(60, EXPORTS "diff <(exports $LIB) <({ exports $LIBC | grep -E '" LOCKS "|" OTHERS
                       "'; echo " OWN "; } | sort)");
}

Test(exports, nothing_is_needed_but_glibc)
{
    struct command_result needed =
        run_ok(60, "readelf -d $LIB | grep -o 'Shared library: .*' | grep -v ld-linux");
    cr_assert_str_eq(needed.out, "Shared library: [libc.so.6]\n");
}

Test(exports, no_allocator_or_unwinder_is_imported)
{
    run_ok(60, "nm -Du $LIB > imports && "
               "! grep -E ' ((m|c|re)alloc|free|dl_iterate_phdr|__tls_get_addr|_Unwind_Back\\w+)@' "
               "imports");
}

Test(exports, thread_local_storage_is_small)
{
    run_ok(60, "test $(($(readelf -lW $LIB | awk '$1 == \"TLS\" { print $6 }'))) -le 512");
}
