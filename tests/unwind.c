/* The unwinder, in the places where a lock call can find itself. */
#include <criterion/criterion.h>

#include "tests/support/command.h"

#define UNWIND_TEST(name)                                                                          \
    Test(unwind, name)                                                                             \
    {                                                                                              \
        run_ok(60, "cd $BUILD/tests/hosting && LD_PRELOAD=$LIB ./unwind_host " #name               \
                   " ./libplugin.so ./libtwin.so");                                                \
    }

UNWIND_TEST(frames_of_every_kind)
UNWIND_TEST(limits)
UNWIND_TEST(signal_handlers)
UNWIND_TEST(interrupted_by_itself)
UNWIND_TEST(small_stack)
UNWIND_TEST(coroutines)
UNWIND_TEST(wrong_tables)
UNWIND_TEST(generated_code)
UNWIND_TEST(loader_is_locked)
UNWIND_TEST(libraries_come_and_go)
UNWIND_TEST(forks)
UNWIND_TEST(cancellation)
UNWIND_TEST(no_global_symbols)
UNWIND_TEST(files_refused)
UNWIND_TEST(sandboxed_later)
UNWIND_TEST(memory)
