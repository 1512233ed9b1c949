/* From --policies and --variant to the list of variants. */
#include "cli/ab/trial.h"

#include "cli/launch.h"
#include "cli/util/environment.h"
#include "cli/util/shell.h"
#include "preload/options.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PREFIX "LOCKSTAT_"
#define SEPARATORS ", \t\n"

static void refuse(const char *complaint)
{
    /* The library would run on with a default; a comparison of that would be a lie. */
    const char *fallback = strstr(complaint, "; running with");
    const char *ignored = strstr(complaint, " and is ignored");
    if (ignored)
        die("%.*s%s", (int)(ignored - complaint), complaint, strchrnul(ignored, ':'));
    die("%.*s", (int)(fallback ? (size_t)(fallback - complaint) : strlen(complaint)), complaint);
}

/* aqs, policy=aqs and LOCKSTAT_POLICY=aqs are the same. */
static char *full_setting(struct arena *arena, const char *word)
{
    if (!strchr(word, '='))
        return arena_printf(arena, PREFIX "POLICY=%s", word);
    bool has_prefix = strncasecmp(word, PREFIX, strlen(PREFIX)) == 0;
    char *setting = arena_printf(arena, "%s%s", has_prefix ? "" : PREFIX, word);
    for (char *at = setting; *at != '='; at++)
        *at = (char)(*at == '-' ? '_' : toupper((unsigned char)*at));
    return setting;
}

static const char **parse_settings(struct arena *arena, const char *text)
{
    const char **settings = arena_alloc(arena, strlen(text) + 1, sizeof *settings);
    size_t count = 0;
    char *rest = arena_printf(arena, "%s", text);
    for (const char *word; (word = strsep(&rest, SEPARATORS));) {
        if (!*word || strcasecmp(word, "default") == 0)
            continue;
        const char *setting = full_setting(arena, word);
        int name_length = (int)strcspn(setting, "=");
        if (!is_lockstat_setting(setting))
            die("%.*s cannot be part of a variant: ab needs it to collect the counts", name_length,
                setting);
        for (size_t i = 0; i < count; i++) {
            if (strncmp(settings[i], setting, (size_t)name_length + 1) == 0)
                die("the variant '%s' sets %.*s twice; give --variant once for each", text,
                    name_length, setting);
        }
        settings[count++] = setting;
    }
    return settings;
}

/* As in "aqs,spin=off", which --variant accepts. */
static const char *label_of(struct arena *arena, const char *const *settings)
{
    char *label = arena_printf(arena, "%s", *settings ? "" : "default");
    for (; *settings; settings++) {
        const char *prefix =
            text_starts_with(*settings, PREFIX "POLICY=") ? PREFIX "POLICY=" : PREFIX;
        label = arena_printf(arena, "%s%s%s", label, *label ? "," : "", *settings + strlen(prefix));
    }
    for (char *at = label; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    return label;
}

/* The same variant twice is a fair test of the noise, so it is numbered rather than refused. */
static const char *unique_label(struct ab_trial *trial, const char *label)
{
    size_t twins = 0;
    for (size_t i = 1; i < trial->variant_count; i++)
        twins += strcmp(label_of(&trial->arena, trial->variants[i].settings), label) == 0;
    return twins ? arena_printf(&trial->arena, "%s #%zu", label, twins + 1) : label;
}

static void add_variant(struct ab_trial *trial, const char *text, bool candidate)
{
    if (trial->variant_count == AB_MAX_VARIANTS)
        die("too many variants: the most is %d, with native", AB_MAX_VARIANTS - 1);
    const char **settings = parse_settings(&trial->arena, text);
    struct options options;
    options_parse(&options, (char *const *)settings, refuse);
    if (options.policy == POLICY_NATIVE && options.stats && trial->wait_reference == AB_NO_VARIANT)
        trial->wait_reference = trial->variant_count;
    trial->variants[trial->variant_count] = (struct ab_variant){
        .label = unique_label(trial, label_of(&trial->arena, settings)),
        .settings = settings,
        .preloaded = true,
        .counts = options.stats,
        .candidate = candidate,
    };
    trial->variant_count++;
}

static void add_policies(struct ab_trial *trial, const char *list)
{
    size_t before = trial->variant_count;
    char *rest = arena_printf(&trial->arena, "%s", list);
    for (const char *name; (name = strsep(&rest, SEPARATORS));) {
        if (*name)
            add_variant(trial, arena_printf(&trial->arena, "policy=%s", name), true);
    }
    if (trial->variant_count == before)
        die("--policies names no policy; choose from %s", text_join(launch_policies));
}

void ab_choose_variants(struct ab_trial *trial, const struct arguments *arguments)
{
    static const char *no_settings[] = {NULL};
    trial->variants[AB_BASELINE] = (struct ab_variant){.label = "glibc", .settings = no_settings};
    trial->variant_count = 1;
    trial->wait_reference = AB_NO_VARIANT;
    for (size_t i = 0; flag_repeat(arguments, "policies", i); i++)
        add_policies(trial, flag_repeat(arguments, "policies", i));
    for (size_t i = 0; flag_repeat(arguments, "variant", i); i++)
        add_variant(trial, flag_repeat(arguments, "variant", i), true);
    bool none_given = trial->variant_count == 1;
    for (size_t i = 0; none_given && i < POLICY_KINDS; i++)
        add_variant(trial, policy_names[i], true);

    bool any_counts = false;
    for (size_t i = 1; i < trial->variant_count; i++)
        any_counts |= trial->variants[i].counts;
    if (any_counts && trial->wait_reference == AB_NO_VARIANT)
        add_variant(trial, policy_names[POLICY_NATIVE], false);

    for (char **entry = environ; *entry; entry++) {
        if (is_lockstat_setting(*entry))
            notify("%s is left out of every run; to try it, use --variant", *entry);
    }
}

char *ab_environment_line(const struct ab_trial *trial, const struct ab_variant *variant)
{
    /* A path that LD_PRELOAD cannot hold works only through lockstat itself. */
    bool direct = strstr(trial->preload, trial->library) != NULL;
    char *preload = shell_quote(trial->preload);
    char *settings = shell_join((char *const *)variant->settings);
    const char *gap = *settings ? " " : "";
    char *line = direct ? xprintf("LD_PRELOAD=%s%s%s", preload, gap, settings)
                        : xprintf("%s%slockstat run --", settings, gap);
    free(settings);
    free(preload);
    return line;
}
