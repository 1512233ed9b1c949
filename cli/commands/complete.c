/*
 * The other half of packaging/completion.bash. Given the words after "lockstat", it prints a line
 * that says what else fits the last one ("files", "program N" or nothing), then the words that do.
 */
#include "cli/command.h"
#include "cli/launch.h"
#include "cli/source.h"

#include <stdlib.h>
#include <string.h>

struct position {
    const struct flag *awaited; /* the flag whose value comes next */
    bool flags_ended;
    int operand_count;
    int first_operand;
};

static void offer(const char *typed, const char *prefix, const char *word)
{
    char *whole = xprintf("%s%s", prefix, word);
    if (text_starts_with(whole, typed))
        puts(whole);
    free(whole);
}

static void offer_commands(const char *typed)
{
    for (const struct command *const *command = commands; *command; command++) {
        if (!(*command)->hidden)
            offer(typed, "", (*command)->name);
    }
}

static void offer_processes(const char *typed, bool only_running)
{
    struct segment_list list;
    struct snapshot_error error;
    if (!segment_list_read(source_folder(), &list, &error))
        return;
    for (size_t i = 0; i < list.count; i++) {
        char *pid = xprintf("%d", list.entries[i].process.pid);
        if (list.entries[i].process.alive || !only_running)
            offer(typed, "", pid);
        free(pid);
    }
    segment_list_free(&list);
}

static void offer_values(const char *typed, const struct flag *flag)
{
    puts(strcmp(flag->value, "FILE") == 0 ? "files" : "");
    for (size_t i = 0; flag->choices && flag->choices(i); i++)
        offer(typed, "", flag->choices(i));
    if (strcmp(flag->value, "POLICIES") != 0)
        return;
    const char *comma = strrchr(typed, ',');
    char *earlier = xprintf("%.*s", comma ? (int)(comma + 1 - typed) : 0, typed);
    for (size_t i = 0; launch_policies(i); i++)
        offer(typed, earlier, launch_policies(i));
    free(earlier);
}

static const struct flag *flag_awaiting_value(const struct command *command, const char *word)
{
    const struct flag *flag;
    for (size_t i = 0; (flag = command_flag(command, i)); i++) {
        if (word[1] == '-' ? strcmp(word + 2, flag->name) == 0
                           : word[1] == flag->letter && word[2] == '\0')
            return flag->value ? flag : NULL;
    }
    return NULL;
}

/* Bash makes three words of --format=json, and more of --variant=spin=off. */
static struct position position_after(const struct command *command, char **words, int count)
{
    struct position position = {0};
    for (int i = 1; i < count; i++) {
        if (strcmp(words[i], "=") == 0) {
            i += !position.awaited;
        } else if (position.awaited) {
            position.awaited = NULL;
        } else if (position.flags_ended || words[i][0] != '-' || !words[i][1]) {
            position.first_operand = position.operand_count++ ? position.first_operand : i;
            position.flags_ended |= command->operand_kind == OPERANDS_PROGRAM;
        } else if (strcmp(words[i], "--") == 0) {
            position.flags_ended = true;
        } else {
            position.awaited = flag_awaiting_value(command, words[i]);
        }
    }
    return position;
}

static void offer_arguments(const struct command *command, char **words, int last)
{
    const char *typed = words[last];
    struct position position = position_after(command, words, last);
    bool has_room =
        command->max_operands == ANY_NUMBER || position.operand_count < command->max_operands;
    if (position.awaited) {
        offer_values(strcmp(typed, "=") == 0 ? "" : typed, position.awaited);
    } else if ((typed[0] == '-' && !position.flags_ended) || !has_room) {
        puts("");
        for (size_t i = 0; command_flag(command, i); i++)
            offer(typed, "--", command_flag(command, i)->name);
        offer(typed, "--", "help");
    } else if (command->operand_kind == OPERANDS_PROGRAM) {
        printf("program %d\n", 1 + (position.operand_count ? position.first_operand : last));
    } else {
        puts(command->operand_kind == OPERANDS_PROFILE ? "files" : "");
        if (command->operand_kind == OPERANDS_WORD)
            offer_commands(typed);
        else
            offer_processes(typed, command->operand_kind == OPERANDS_PROCESS);
    }
}

static int complete_main(const struct arguments *arguments)
{
    char **words = arguments->operands;
    if (arguments->operand_count == 1) {
        puts("");
        offer_commands(words[0]);
        if (words[0][0] == '-') {
            offer(words[0], "--", "help");
            offer(words[0], "--", "version");
        }
    } else {
        offer_arguments(command_named(words[0]), words, arguments->operand_count - 1);
    }
    return EXIT_FINE;
}

const struct command complete_command = {
    .name = "complete",
    .summary = "finish a command line, for the shell",
    .operands = "-- WORD...",
    .operand_kind = OPERANDS_WORD,
    .min_operands = 1,
    .max_operands = ANY_NUMBER,
    .hidden = true,
    .main = complete_main,
};
