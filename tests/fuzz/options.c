/* Any bytes, as an environment with one setting a line: usable options, and clean complaints. */
#include "preload/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static size_t complaints;

static void require(bool condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "not so: %s\n", what);
        abort();
    }
}

static void complain(const char *message)
{
    complaints++;
    require(*message, "a complaint says something");
    for (; *message; message++)
        require(*message >= ' ' && *message <= '~', "a complaint is one line of plain text");
}

static void check_usable(const struct options *options)
{
    require((unsigned)options->policy < POLICY_KINDS, "the policy exists");
    require(options->spin >= OPTION_SPIN_ADAPTIVE && options->bias_delay_ms >= 0,
            "numbers are in range");
    require(memchr(options->folder, '\0', sizeof options->folder) && options->folder[0] == '/',
            "the folder is an absolute path");
    require(memchr(options->run, '\0', sizeof options->run), "the tag ends");
}

static bool are_equal(const struct options *a, const struct options *b)
{
    return a->policy == b->policy && a->spin == b->spin && a->bias_delay_ms == b->bias_delay_ms &&
           a->stats == b->stats && a->order == b->order && strcmp(a->folder, b->folder) == 0 &&
           strcmp(a->run, b->run) == 0;
}

/* Starts from rubbish, so that an option which the parser leaves alone is noticed. */
static void parse(struct options *options, char *const *environment)
{
    memset(options, 0xa5, sizeof *options);
    complaints = 0;
    options_parse(options, environment, complain);
    check_usable(options);
}

static void check_alone(char *setting, const struct options *defaults)
{
    struct options options;
    parse(&options, (char *[]){setting, NULL});
    require(complaints <= 1, "a setting gets one complaint at most");
    require(!complaints || are_equal(&options, defaults), "a wrong setting changes nothing");
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct options defaults, options;
    parse(&defaults, NULL);

    /* Each setting has a block of its own, so that ASan sees a read past its end. */
    char **environment = calloc(size + 1, sizeof *environment);
    size_t count = 0;
    for (size_t start = 0, length; start < size; start += length + 1) {
        const uint8_t *end = memchr(bytes + start, '\n', size - start);
        length = end ? (size_t)(end - bytes) - start : size - start;
        environment[count] = strndup((const char *)bytes + start, length);
        check_alone(environment[count++], &defaults);
    }
    parse(&options, environment);
    require(complaints <= count, "no more complaints than settings");

    while (count)
        free(environment[--count]);
    free(environment);
    return 0;
}
