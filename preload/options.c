#include "preload/options.h"

#define PREFIX "LOCKSTAT_"

enum {
    LARGEST_NUMBER = 2000000000,
    MESSAGE_SIZE = 320,
    LONGEST_QUOTE = 48,
};

const char *const policy_names[POLICY_KINDS] = {"biased", "adaptive", "aqs", "aqs-fair", "native"};

/* Not tolower: the host's locale must not matter, and may not be set up yet. */
static int lower(char letter)
{
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

/* The length of `start` if the text begins with it, else 0. */
static size_t match(const char *text, const char *start, bool any_case)
{
    size_t i = 0;
    for (; start[i]; i++)
        if (any_case ? lower(text[i]) != lower(start[i]) : text[i] != start[i])
            return 0;
    return i;
}

static bool is_word(const char *value, const char *word)
{
    size_t length = match(value, word, true);
    return length && !value[length];
}

static bool parse_number(long *number, const char *value)
{
    long total = 0;
    do {
        if (*value < '0' || *value > '9')
            return false;
        total = total * 10 + (*value - '0');
        if (total > LARGEST_NUMBER)
            return false;
    } while (*++value);
    *number = total;
    return true;
}

static bool parse_switch(bool *flag, const char *value)
{
    if (!is_word(value, "on") && !is_word(value, "off"))
        return false;
    *flag = is_word(value, "on");
    return true;
}

static bool parse_text(char *text, size_t size, const char *value)
{
    size_t length = 0;
    while (value[length])
        if (++length == size)
            return false;
    for (size_t i = 0; i <= length; i++)
        text[i] = value[i];
    return true;
}

static bool parse_policy(struct options *options, const char *value)
{
    for (enum policy policy = 0; policy < POLICY_KINDS; policy++) {
        if (is_word(value, policy_names[policy])) {
            options->policy = policy;
            return true;
        }
    }
    return false;
}

static bool parse_spin(struct options *options, const char *value)
{
    if (!is_word(value, "adaptive") && !is_word(value, "off"))
        return parse_number(&options->spin, value);
    options->spin = is_word(value, "off") ? 0 : OPTION_SPIN_ADAPTIVE;
    return true;
}

static bool parse_bias_delay(struct options *options, const char *value)
{
    return parse_number(&options->bias_delay_ms, value);
}

static bool parse_stats(struct options *options, const char *value)
{
    return parse_switch(&options->stats, value);
}

static bool parse_order(struct options *options, const char *value)
{
    return parse_switch(&options->order, value);
}

static bool parse_folder(struct options *options, const char *value)
{
    return value[0] == '/' && parse_text(options->folder, sizeof options->folder, value);
}

static bool parse_run(struct options *options, const char *value)
{
    return parse_text(options->run, sizeof options->run, value);
}

const struct option_entry option_table[] = {
    {PREFIX "POLICY", "biased, adaptive, aqs, aqs-fair or native", "biased",
     "Which locks the program gets.", parse_policy},
    {PREFIX "SPIN", "adaptive, off or a number of tries", "adaptive",
     "How long a thread spins before it sleeps.", parse_spin},
    {PREFIX "BIAS_DELAY", "a number of milliseconds", "0",
     "How long after the start no lock is biased.", parse_bias_delay},
    {PREFIX "STATS", "on or off", "on", "Whether calls are counted.", parse_stats},
    {PREFIX "ORDER", "on or off", "off",
     "Whether the order of nested locks is recorded, to find inversions.", parse_order},
    {PREFIX "DIR", "an absolute path of at most 255 bytes", "/dev/shm",
     "The folder that holds the counts; best on a tmpfs.", parse_folder},
    {PREFIX "RUN", "a tag of at most 63 bytes", "",
     "Set by `lockstat run`, to recognise the processes that it started.", parse_run},
};

const size_t option_count = sizeof option_table / sizeof *option_table;

struct message {
    char text[MESSAGE_SIZE];
    size_t length;
};

static void add(struct message *message, const char *text)
{
    for (; *text && message->length + 1 < sizeof message->text; text++)
        message->text[message->length++] = *text;
    message->text[message->length] = '\0';
}

/* Whatever the environment holds, the message stays one short line of plain text. */
static void add_quoted(struct message *message, const char *text, char end)
{
    size_t i = 0;
    for (; text[i] && text[i] != end && i < LONGEST_QUOTE; i++)
        add(message, text[i] >= ' ' && text[i] <= '~' ? (char[]){text[i], '\0'} : "?");
    if (text[i] && text[i] != end)
        add(message, "...");
}

static void describe_wrong_value(struct message *message, const struct option_entry *option,
                                 const char *setting)
{
    add_quoted(message, setting, '\0');
    add(message, " is not valid: use ");
    add(message, option->values);
    add(message, "; running with ");
    add(message, option->fallback[0] ? option->fallback : "none");
}

static void describe_wrong_name(struct message *message, const char *setting)
{
    add_quoted(message, setting, '=');
    add(message, " is not a setting and is ignored: use ");
    for (size_t i = 0; i < option_count; i++) {
        add(message, i == 0 ? "" : i + 1 < option_count ? ", " : " or ");
        add(message, option_table[i].name);
    }
}

/* `seen` has a bit for each option: as with getenv, the first setting of a name is the one. */
static void parse_setting(struct options *options, const char *setting, unsigned *seen,
                          struct message *complaint)
{
    for (size_t i = 0; i < option_count; i++) {
        const char *rest = setting + match(setting, option_table[i].name, false);
        if (rest == setting || *rest != '=')
            continue;
        if (!(*seen & 1U << i) && rest[1] && !option_table[i].parse(options, rest + 1))
            describe_wrong_value(complaint, &option_table[i], setting);
        *seen |= 1U << i;
        return;
    }
    describe_wrong_name(complaint, setting);
}

void options_parse(struct options *options, char *const *environment,
                   void (*complain)(const char *message))
{
    for (size_t i = 0; i < option_count; i++)
        option_table[i].parse(options, option_table[i].fallback);
    unsigned seen = 0;
    for (; environment && *environment; environment++) {
        if (!match(*environment, PREFIX, true))
            continue;
        struct message complaint = {.length = 0};
        parse_setting(options, *environment, &seen, &complaint);
        if (complaint.length)
            complain(complaint.text);
    }
}
