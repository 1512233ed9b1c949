#include "cli/top/monitor.h"

#include "cli/util/units.h"
#include "cli/view.h"

#include <stdlib.h>
#include <string.h>

static struct profile *take_reading(struct monitor *monitor, struct error *error)
{
    struct profile *profile = source_read(monitor->source, error);
    if (profile)
        apply_wrapper_flags(monitor->arguments, profile);
    monitor->ended = !profile || source_is_saved(monitor->source) || !profile_is_live(profile);
    return profile;
}

bool monitor_open(struct monitor *monitor, const char *what, const struct arguments *arguments,
                  struct error *error)
{
    *monitor = (struct monitor){.source = source_open(what, error), .arguments = arguments};
    if (!monitor->source)
        return false;
    monitor->total = take_reading(monitor, error);
    if (!monitor->total)
        source_close(monitor->source);
    return monitor->total != NULL;
}

static void remember(struct monitor *monitor, const struct profile *window)
{
    if (monitor->history_count == MONITOR_HISTORY)
        memmove(monitor->waiting, monitor->waiting + 1,
                --monitor->history_count * sizeof *monitor->waiting);
    monitor->waiting[monitor->history_count++] =
        window->duration_ns ? (double)window->total.counters.wait_ns / (double)window->duration_ns
                            : 0;
}

void monitor_refresh(struct monitor *monitor)
{
    struct profile *now = take_reading(monitor, &monitor->trouble);
    if (!now)
        return;
    if (monitor->window)
        profile_free(monitor->window);
    monitor->window = profile_subtract(now, monitor->total);
    profile_free(monitor->total);
    monitor->total = now;
    remember(monitor, monitor->window);
}

void monitor_close(struct monitor *monitor)
{
    if (monitor->window)
        profile_free(monitor->window);
    profile_free(monitor->total);
    source_close(monitor->source);
}

char *monitor_title(const struct monitor *monitor)
{
    const struct profile *profile = monitor->total;
    if (profile->process_count == 0)
        return xstrdup("a saved profile");
    const struct process *process = profile_first_process(profile);
    size_t threads = 0;
    for (size_t i = 0; i < profile->thread_count; i++)
        threads += profile->threads[i]->alive;
    const char *command = command_without_folder(process->command);
    struct short_text age = duration_text(profile->duration_ns);
    if (monitor->ended)
        return xprintf("pid %d, %s, ran for %s: %s", process->pid, process->policy, age.text,
                       command);
    return xprintf("pid %d, %s, %zu thread%s, up %s: %s", process->pid, process->policy, threads,
                   text_plural(threads), age.text, command);
}
