/* Errors, warnings and the command's exit codes. Messages are escaped for the terminal. */
#ifndef CLI_UTIL_ERROR_H
#define CLI_UTIL_ERROR_H

#include <stdbool.h>

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

enum exit_code {
    EXIT_FINE = 0,
    EXIT_FINDING = 1,
    EXIT_TROUBLE = 2,
    EXIT_CANNOT_EXECUTE = 126,
    EXIT_NOT_FOUND = 127,
};

enum {
    ERROR_MESSAGE_SIZE = 1024
};

/* Filled by a function that fails, for a caller that may want to carry on. */
struct error {
    char message[ERROR_MESSAGE_SIZE];
};

/* Fills `error`, which may be NULL or among the arguments, and returns false. */
bool fail(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* One line on stderr, after "lockstat: ". */
void notify(const char *format, ...) PRINTF_LIKE(1, 2);
/* The same, then exits with EXIT_TROUBLE. */
_Noreturn void die(const char *format, ...) PRINTF_LIKE(1, 2);

#endif
