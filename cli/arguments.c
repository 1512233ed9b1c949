/* Parses a command line against the table of commands. */
#include "cli/command.h"

#include "cli/util/memory.h"
#include "cli/util/units.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

struct given_flag {
    const struct flag *flag;
    const char *value;
    size_t choice;
};

/* Whose flags flag_name() lists. */
static const struct command *being_parsed;

void usage_error(const struct command *command, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *message = xvprintf(format, args);
    va_end(args);
    notify("%s", message);
    free(message);
    die("see 'lockstat %s%s--help'", command ? command->name : "", command ? " " : "");
}

static const char *command_name(size_t index)
{
    for (const struct command *const *command = commands; *command; command++) {
        if (!(*command)->hidden && index-- == 0)
            return (*command)->name;
    }
    return NULL;
}

const struct command *command_named(const char *name)
{
    for (const struct command *const *command = commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0)
            return *command;
    }
    const char *nearest = text_nearest(name, command_name);
    if (nearest)
        usage_error(NULL, "there is no command '%s'; did you mean '%s'?", name, nearest);
    if (strchr(name, '/'))
        usage_error(NULL, "there is no command '%s'; did you mean 'lockstat run -- %s'?", name,
                    name);
    usage_error(NULL, "there is no command '%s'", name);
}

const struct flag *command_flag(const struct command *command, size_t index)
{
    for (size_t list = 0; list < MAX_FLAG_LISTS; list++) {
        for (const struct flag *flag = command->flags[list]; flag && flag->name; flag++) {
            if (index-- == 0)
                return flag;
        }
    }
    return NULL;
}

static const char *flag_name(size_t index)
{
    if (index == 0)
        return "help";
    const struct flag *flag = command_flag(being_parsed, index - 1);
    return flag ? flag->name : NULL;
}

static _Noreturn void refuse_flag(const struct command *command, const char *word)
{
    const char *start = word + strspn(word, "-");
    char *name = xprintf("%.*s", (int)strcspn(start, "="), start);
    being_parsed = command;
    const char *nearest = text_nearest(name, flag_name);
    free(name);
    int length = (int)strcspn(word, "=");
    if (nearest)
        usage_error(command, "%s has no flag '%.*s'; did you mean '--%s'?", command->name, length,
                    word, nearest);
    usage_error(command, "%s has no flag '%.*s'", command->name, length, word);
}

/* Sets `attached` to the value in --name=value or -nvalue. */
static const struct flag *find_flag(const struct command *command, const char *word,
                                    const char **attached)
{
    bool is_long = word[1] == '-';
    size_t length = strcspn(word + 2, "=");
    const struct flag *by_letter = NULL;
    const struct flag *flag;
    for (size_t i = 0; (flag = command_flag(command, i)); i++) {
        if (is_long && strlen(flag->name) == length && text_starts_with(word + 2, flag->name)) {
            *attached = word[2 + length] ? word + 2 + length + 1 : NULL;
            return flag;
        }
        if (strcmp(word + 1, flag->name) == 0)
            refuse_flag(command, word); /* -output is a slip, not -o with "utput" */
        if (!is_long && word[1] == flag->letter && (flag->value || !word[2]))
            by_letter = flag;
    }
    if (!by_letter)
        refuse_flag(command, word);
    *attached = word[2] ? word + 2 : NULL;
    return by_letter;
}

/* People also type spin-wins for spin_wins, and wait_ns for wait, as JSON has it. */
static bool names_choice(const char *typed, const char *choice)
{
    for (; *choice; typed++, choice++) {
        if (tolower((unsigned char)*typed) != *choice &&
            !(*typed && strchr("-_", *typed) && strchr("-_", *choice)))
            return false;
    }
    return !*typed || strcmp(typed, "_ns") == 0;
}

static size_t find_choice(const struct command *command, const struct flag *flag, const char *value)
{
    for (size_t i = 0; flag->choices(i); i++) {
        if (names_choice(value, flag->choices(i)))
            return i;
    }
    const char *nearest = text_nearest(value, flag->choices);
    char *choices = text_join(flag->choices);
    if (nearest)
        usage_error(command, "--%s takes %s, not '%s'; did you mean '%s'?", flag->name, choices,
                    value, nearest);
    usage_error(command, "--%s takes %s, not '%s'", flag->name, choices, value);
}

/* Returns the last word that it used. */
static char **take_flag(struct arguments *arguments, char **word)
{
    const struct command *command = arguments->command;
    if (strcmp(*word, "--help") == 0 || strcmp(*word, "-h") == 0) {
        print_help(stdout, command);
        exit(EXIT_FINE);
    }
    struct given_flag given = {0};
    given.flag = find_flag(command, *word, &given.value);
    if (!given.flag->value && given.value)
        usage_error(command, "--%s takes no value", given.flag->name);
    if (!given.value)
        given.value = given.flag->value ? *++word : "";
    if (!given.value || (given.flag->value && strcmp(given.value, "--") == 0))
        usage_error(command, "--%s needs a value: %s", given.flag->name, given.flag->value);
    if (given.flag->choices) {
        given.choice = find_choice(command, given.flag, given.value);
        given.value = given.flag->choices(given.choice);
    }
    *APPEND(arguments->given, arguments->given_count) = given;
    return word;
}

struct arguments arguments_parse(const struct command *command, char **words)
{
    struct arguments arguments = {.command = command, .operands = words};
    bool flags_ended = false;
    for (char **word = words; *word; word++) {
        if (flags_ended || (*word)[0] != '-' || !(*word)[1]) {
            words[arguments.operand_count++] = *word;
            flags_ended |= command->operand_kind == OPERANDS_PROGRAM;
        } else if (strcmp(*word, "--") == 0) {
            flags_ended = true;
        } else {
            word = take_flag(&arguments, word);
        }
    }
    words[arguments.operand_count] = NULL;

    if (arguments.operand_count < command->min_operands)
        usage_error(command, "usage: lockstat %s [FLAGS] %s", command->name, command->operands);
    if (command->max_operands != ANY_NUMBER && arguments.operand_count > command->max_operands)
        usage_error(command, "%s did not expect '%s'", command->name, words[command->max_operands]);
    return arguments;
}

void arguments_free(struct arguments *arguments)
{
    free(arguments->given);
}

static const struct given_flag *last_given(const struct arguments *arguments, const char *name)
{
    for (size_t i = arguments->given_count; i > 0; i--) {
        if (strcmp(arguments->given[i - 1].flag->name, name) == 0)
            return &arguments->given[i - 1];
    }
    return NULL;
}

bool flag_given(const struct arguments *arguments, const char *name)
{
    return last_given(arguments, name) != NULL;
}

const char *flag_text(const struct arguments *arguments, const char *name, const char *otherwise)
{
    const struct given_flag *given = last_given(arguments, name);
    return given ? given->value : otherwise;
}

const char *flag_repeat(const struct arguments *arguments, const char *name, size_t index)
{
    for (size_t i = 0; i < arguments->given_count; i++) {
        if (strcmp(arguments->given[i].flag->name, name) == 0 && index-- == 0)
            return arguments->given[i].value;
    }
    return NULL;
}

size_t flag_choice(const struct arguments *arguments, const char *name, size_t otherwise)
{
    const struct given_flag *given = last_given(arguments, name);
    return given ? given->choice : otherwise;
}

uint64_t flag_count(const struct arguments *arguments, const char *name, uint64_t otherwise)
{
    const char *text = flag_text(arguments, name, NULL);
    uint64_t count = otherwise;
    if (text && !parse_count(text, &count))
        usage_error(arguments->command, "--%s takes a whole number, not '%s'", name, text);
    return count;
}

uint64_t flag_duration(const struct arguments *arguments, const char *name, uint64_t otherwise)
{
    const char *text = flag_text(arguments, name, NULL);
    uint64_t duration = otherwise;
    if (text && (!parse_duration(text, &duration) || duration == 0))
        usage_error(arguments->command, "--%s takes a duration such as 500ms, 10s or 2m, not '%s'",
                    name, text);
    return duration;
}
