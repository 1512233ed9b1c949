/*
 * A command is data: its flags, help and examples. Parsing, --help, the man pages and shell
 * completion all follow from it. To add one, define it under cli/commands/ and list it in
 * cli/commands.c.
 */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "cli/util/error.h"
#include "cli/util/text.h"

#include <stdio.h>

/* A list of flags ends with {0}. */
struct flag {
    const char *name;   /* without the dashes */
    char letter;        /* or 0 */
    const char *value;  /* such as "FILE"; NULL if the flag takes none */
    const char *help;   /* a sentence; the choices are listed after it */
    word_list *choices; /* if set, any other value is refused; letter case is free */
};

/* A list of examples ends with {0}. */
struct example {
    const char *purpose;
    const char *line;
};

enum operand_kind {
    OPERANDS_NONE,
    OPERANDS_PROFILE, /* a process id or a file */
    OPERANDS_PROCESS,
    OPERANDS_PROGRAM, /* a command line: our flags end at its first word */
    OPERANDS_WORD,
};

enum {
    MAX_FLAG_LISTS = 4,
    ANY_NUMBER = -1,
};

struct arguments;

struct command {
    const char *name;
    const char *summary;     /* for the list of commands: lower case, no full stop */
    const char *operands;    /* for the usage line, such as "[PID|FILE]"; may be NULL */
    const char *description; /* paragraphs, each ended by a newline but the last */
    enum operand_kind operand_kind;
    int min_operands;
    int max_operands;
    const struct flag *flags[MAX_FLAG_LISTS]; /* its own list, and any that it shares */
    const struct example *examples;
    bool hidden;                                    /* left out of help and hints */
    int (*main)(const struct arguments *arguments); /* returns the exit code */
};

struct arguments {
    const struct command *command;
    char **operands; /* ends with NULL */
    int operand_count;
    struct given_flag *given;
    size_t given_count;
};

/* Ends with NULL. */
extern const struct command *const commands[];

/* Exits with a hint if there is no such command. */
const struct command *command_named(const char *name);
/* The command's flag number `index`, counting through all of its lists; NULL after the last. */
const struct flag *command_flag(const struct command *command, size_t index);
/* Parses the words after the command's name. Exits on --help and on a mistake. */
struct arguments arguments_parse(const struct command *command, char **words);
void arguments_free(struct arguments *arguments);

/* When a flag is repeated the last one counts. A bad value is a usage error. */
bool flag_given(const struct arguments *arguments, const char *name);
const char *flag_text(const struct arguments *arguments, const char *name, const char *otherwise);
/* The value of repeat number `index`, or NULL. */
const char *flag_repeat(const struct arguments *arguments, const char *name, size_t index);
/* The position of the value among the flag's choices. */
size_t flag_choice(const struct arguments *arguments, const char *name, size_t otherwise);
uint64_t flag_count(const struct arguments *arguments, const char *name, uint64_t otherwise);
/* In nanoseconds, above zero. */
uint64_t flag_duration(const struct arguments *arguments, const char *name, uint64_t otherwise);

/* Prints the message and where to find help, and exits with EXIT_TROUBLE. */
_Noreturn void usage_error(const struct command *command, const char *format, ...)
    PRINTF_LIKE(2, 3);

void print_overview(FILE *out);
void print_help(FILE *out, const struct command *command);

#endif
