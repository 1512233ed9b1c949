#include "cli/doctor/checkup.h"

struct finding *checkup_add(struct checkup *checkup, const char *check, enum health health,
                            const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = arena_vprintf(&checkup->arena, format, args);
    va_end(args);
    struct finding *finding = APPEND(checkup->findings, checkup->count);
    *finding = (struct finding){check, health, text, NULL};
    return finding;
}
