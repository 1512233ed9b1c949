#include "cli/doctor/checkup.h"

#include <stdlib.h>

struct finding *checkup_add(struct checkup *checkup, const char *check, enum health health,
                            const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = xvprintf(format, args);
    va_end(args);
    struct finding *finding = APPEND(checkup->findings, checkup->count);
    *finding = (struct finding){check, health, arena_printf(&checkup->arena, "%s", text), NULL};
    free(text);
    return finding;
}
