#include "cli/util/error.h"

#include "cli/util/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

bool fail(struct error *error, const char *format, ...)
{
    struct error fresh;
    va_list args;
    va_start(args, format);
    vsnprintf(fresh.message, sizeof fresh.message, format, args);
    va_end(args);
    if (error)
        *error = fresh;
    return false;
}

PRINTF_LIKE(1, 0) static void say(const char *format, va_list args)
{
    char message[4 * ERROR_MESSAGE_SIZE];
    vsnprintf(message, sizeof message, format, args);
    char *safe = text_escape(message);
    fflush(stdout);
    fprintf(stderr, "lockstat: %s\n", safe);
    free(safe);
}

void notify(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    say(format, args);
    va_end(args);
}

void die(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    say(format, args);
    va_end(args);
    exit(EXIT_TROUBLE);
}
