#include "cli/command.h"
#include "cli/source.h"
#include "cli/util/terminal.h"
#include "cli/util/units.h"

static int clean_main(const struct arguments *arguments)
{
    struct segment_list list;
    struct error error;
    if (!source_list(&list, &error))
        die("%s", error.message);
    bool dry_run = flag_given(arguments, "dry-run");
    int code = EXIT_FINE;
    size_t removed = 0;
    size_t running = 0;
    uint64_t bytes = 0;
    for (size_t i = 0; i < list.count; i++) {
        const struct segment_entry *entry = &list.entries[i];
        struct snapshot_error cause;
        if (entry->process.alive) {
            running++;
        } else if (dry_run || segment_remove(entry->path, &cause)) {
            removed++;
            bytes = saturating_add(bytes, entry->process.bytes);
            if (dry_run)
                print_wrapped(stdout, STYLE_PLAIN, 0, "%s", entry->path);
        } else {
            notify("cannot remove %s: %s", entry->path, cause.message);
            code = EXIT_TROUBLE;
        }
    }
    printf("%s the counts of %zu ended process%s (%s); %zu still running.\n",
           dry_run ? "Would remove" : "Removed", removed, removed == 1 ? "" : "es",
           bytes_text(bytes).text, running);
    segment_list_free(&list);
    return code;
}

const struct command clean_command = {
    .name = "clean",
    .summary = "remove the counts that ended processes left",
    .description = "Removes the counts of ended processes from /dev/shm, or from $LOCKSTAT_DIR. "
                   "Those of running processes, and saved profiles, stay.",
    .flags = {(const struct flag[]){
        {"dry-run", 'n', NULL, "List what would be removed, and remove nothing.", NULL}, {0}}},
    .examples = (const struct example[]){{"See what would go", "lockstat clean --dry-run"},
                                         {"Remove it", "lockstat clean"},
                                         {0}},
    .main = clean_main,
};
