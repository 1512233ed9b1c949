/* The private heap. */
#include <criterion/criterion.h>

#include "tests/support/command.h"

#define HEAP_TEST(name)                                                                            \
    Test(heap, name)                                                                               \
    {                                                                                              \
        run_ok(60, "LD_PRELOAD=$LIB $BUILD/tests/hosting/heap_host " #name);                       \
    }

HEAP_TEST(threads)
HEAP_TEST(quiet)
HEAP_TEST(exhaustion)
HEAP_TEST(no_memory_at_all)
HEAP_TEST(signal_handler)
HEAP_TEST(forks)

Test(heap, ignores_malloc_conf)
{
    struct command_result result =
        run_ok(60, "MALLOC_CONF=background_thread:true,dss:primary,stats_print:true,nonsense:1 "
                   "LD_PRELOAD=$LIB $BUILD/tests/hosting/heap_host quiet");
    cr_assert_str_empty(result.err);
}

Test(heap, lives_beside_a_host_on_jemalloc)
{
    run_ok(60, "for order in \"$LIB libjemalloc.so.2\" \"libjemalloc.so.2 $LIB\"; do"
               "  LD_PRELOAD=$order $BUILD/tests/hosting/loader_host deepbind"
               "    $BUILD/tests/hosting/libplugin.so 2>&1 | (! grep .) || exit; "
               "done");
}
