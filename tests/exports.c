/* Each export is read by its real consumer, which the Python modules in tests/exports/ drive. */
#include "tests/support/command.h"

#include <criterion/criterion.h>

enum {
    DEADLINE_SECONDS = 300
};

/* Debian's own Python, because that is where its packages are. */
static void run_module(const char *module)
{
    run_ok(DEADLINE_SECONDS, "/usr/bin/python3 -B \"$SOURCE/tests/exports/%s.py\"", module);
}

Test(exports, formats)
{
    run_module("formats");
}

Test(exports, page)
{
    run_module("page");
}

Test(exports, serve)
{
    run_module("serve");
}
