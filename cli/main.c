#include "cli/command.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/*
 * A full disk must not pass for success. A closed pipe normally ends us with SIGPIPE; where that
 * signal is ignored it is just as quiet.
 */
static void check_stdout(void)
{
    bool failed_earlier = ferror(stdout);
    if ((fflush(stdout) == 0 && !failed_earlier) || errno == EPIPE)
        return;
    notify("cannot write the output: %s", strerror(errno));
    _exit(EXIT_TROUBLE);
}

static bool is_either(const char *word, const char *one, const char *other)
{
    return strcmp(word, one) == 0 || strcmp(word, other) == 0;
}

int main(int argc, char **argv)
{
    atexit(check_stdout);
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_TROUBLE;
    }
    if (is_either(argv[1], "--version", "-V") || strcmp(argv[1], "version") == 0) {
        puts("lockstat " LOCKSTAT_VERSION);
        return EXIT_FINE;
    }
    const char *name = is_either(argv[1], "--help", "-h") ? "help" : argv[1];
    if (name[0] == '-')
        usage_error(NULL, "a command must come before '%s'", name);

    struct arguments arguments = arguments_parse(command_named(name), argv + 2);
    int code = arguments.command->main(&arguments);
    arguments_free(&arguments);
    return code;
}
