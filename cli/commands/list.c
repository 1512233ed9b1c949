#include "cli/command.h"
#include "cli/model/document.h"
#include "cli/source.h"
#include "cli/util/table.h"
#include "cli/util/units.h"

#include <jansson.h>
#include <pwd.h>
#include <stdlib.h>

enum list_format {
    LIST_TABLE,
    LIST_JSON,
};

enum {
    LIST_VERSION = 1
};

struct listed {
    const struct segment_entry *entry;
    const char *state;
    struct counters total;
    struct snapshot_error problem; /* an empty message if there is none */
};

static struct listed inspect(const struct segment_entry *entry)
{
    struct listed listed = {.entry = entry, .state = entry->process.alive ? "running" : "ended"};
    struct snapshot_error problem = entry->error;
    struct snapshot *snapshot = entry->readable ? snapshot_read(entry->path, 0, &problem) : NULL;
    if (!snapshot) {
        listed.problem = problem;
        return listed;
    }
    for (size_t i = 0; i < snapshot->site_count; i++) {
        if (snapshot->sites[i].kind != STATS_COND)
            counters_merge(&listed.total, &snapshot->sites[i].counters);
    }
    snapshot_free(snapshot);
    return listed;
}

static void add_row(struct table *table, const struct listed *listed)
{
    const struct segment_process *process = &listed->entry->process;
    const struct passwd *user = getpwuid(process->owner);
    uint64_t now = clock_now(CLOCK_REALTIME);
    uint64_t started = process->started_unix_ns;
    table_cell(table, "%d", process->pid);
    table_cell(table, "%s", listed->state);
    table_style(table, process->alive ? STYLE_GOOD : STYLE_PLAIN);
    if (user)
        table_cell(table, "%s", user->pw_name);
    else
        table_cell(table, "%u", process->owner);
    table_cell(table, "%s", started && started < now ? duration_text(now - started).text : "-");
    table_cell(table, "%s", process->policy);
    table_cell(table, "%s", count_text(listed->total.acquired).text);
    table_cell(table, "%s", duration_text(listed->total.wait_ns).text);
    table_cell(table, "%s", bytes_text(process->bytes).text);
    if (*listed->problem.message)
        table_cell(table, "(%s)", listed->problem.message);
    else
        table_cell(table, "%s", command_without_folder(process->command));
}

static void print_table(const struct segment_list *list)
{
    static const struct {
        const char *heading;
        enum column_kind kind;
    } columns[] = {{"PID", COLUMN_NUMBER},  {"STATE", COLUMN_WORD},  {"USER", COLUMN_TEXT},
                   {"AGE", COLUMN_NUMBER},  {"POLICY", COLUMN_TEXT}, {"ACQUIRED", COLUMN_NUMBER},
                   {"WAIT", COLUMN_NUMBER}, {"SIZE", COLUMN_NUMBER}, {"COMMAND", COLUMN_TEXT}};
    struct table *table = table_new();
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        table_column(table, columns[i].heading, columns[i].kind);
    for (size_t i = 0; i < list->count; i++) {
        struct listed listed = inspect(&list->entries[i]);
        add_row(table, &listed);
    }
    table_finish(table, stdout);
}

static json_t *text_json(const char *text)
{
    char *valid = text_repair(text);
    json_t *value = json_string(valid);
    free(valid);
    return value;
}

static json_t *listed_json(const struct listed *listed)
{
    const struct segment_process *process = &listed->entry->process;
    return json_pack(
        "{si sb so so so so so so so so so}", "pid", process->pid, "alive", process->alive, "uid",
        json_count(process->owner), "started_unix_ns", json_count(process->started_unix_ns),
        "policy", text_json(process->policy), "acquired", json_count(listed->total.acquired),
        "wait_ns", json_count(listed->total.wait_ns), "bytes", json_count(process->bytes),
        "command", text_json(process->command), "segment", text_json(listed->entry->path), "error",
        *listed->problem.message ? text_json(listed->problem.message) : json_null());
}

static void print_json(const struct segment_list *list)
{
    json_t *processes = json_array();
    for (size_t i = 0; i < list->count; i++) {
        struct listed listed = inspect(&list->entries[i]);
        json_array_append_new(processes, listed_json(&listed));
    }
    json_t *root = json_pack("{si so}", "version", LIST_VERSION, "processes", processes);
    json_dumpf(root, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII);
    fputc('\n', stdout);
    json_decref(root);
}

static int list_main(const struct arguments *arguments)
{
    struct segment_list list;
    struct error error;
    if (!source_list(&list, &error))
        die("%s", error.message);
    if (flag_choice(arguments, "format", LIST_TABLE) == LIST_JSON)
        print_json(&list);
    else if (list.count > 0)
        print_table(&list);
    else
        notify("no process has counts in %s", source_folder());
    segment_list_free(&list);
    return EXIT_FINE;
}

static const char *list_formats(size_t index)
{
    static const char *const names[] = {[LIST_TABLE] = "table", [LIST_JSON] = "json"};
    return index < COUNT_OF(names) ? names[index] : NULL;
}

const struct command list_command = {
    .name = "list",
    .summary = "list the processes that have counts, running or ended",
    .description = "Lists the processes that have counts in /dev/shm, or in $LOCKSTAT_DIR, oldest "
                   "first. Root sees every user's.",
    .flags = {(const struct flag[]){
        {"format", 'f', "FORMAT", "How to write the list.", list_formats}, {0}}},
    .examples = (const struct example[]){{"Find a process to report on", "lockstat list"},
                                         {"The same for a script", "lockstat list --format json"},
                                         {0}},
    .main = list_main,
};
