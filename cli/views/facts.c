#include "cli/views/facts.h"

#include "cli/source.h"
#include "cli/util/text.h"
#include "cli/util/units.h"

#include <string.h>

static const char *common_policy(const struct profile *profile)
{
    const char *policy = profile_first_process(profile)->policy;
    for (size_t i = 1; i < profile->process_count; i++) {
        if (strcmp(profile->processes[i]->policy, policy) != 0)
            return "mixed";
    }
    return policy;
}

static const char *duration_prefix(const struct profile *profile)
{
    if (profile->is_interval)
        return "a window of ";
    return profile_is_live(profile) ? "running for " : "";
}

struct facts profile_facts(const struct profile *profile)
{
    size_t threads = profile->thread_count;
    struct short_text duration = duration_text(profile->duration_ns);
    return (struct facts){
        .who = profile->process_count > 1 ? xprintf("%zu processes", profile->process_count)
                                          : xprintf("pid %d", profile_first_process(profile)->pid),
        .threads = xprintf("%zu thread%s", threads, text_plural(threads)),
        .duration = xprintf("%s%s", duration_prefix(profile), duration.text),
        .policy = xprintf("policy %s", common_policy(profile)),
    };
}

const char *process_title(const struct process *process)
{
    return command_without_folder(*process->command ? process->command : process->executable);
}

char *left_out_text(const struct profile *profile, enum left_out what)
{
    static const char *const sentences[LEFT_OUT_COUNT] = {
#define X(id, name, sentence) sentence,
        SNAPSHOT_LEFT_OUT(X)
#undef X
    };
    return xprintf("Left out: %s %s.", count_text(profile->left_out[what]).text, sentences[what]);
}
