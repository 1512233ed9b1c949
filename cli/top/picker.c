/* The screen on which the user chooses among running processes. */
#include "cli/top/screen.h"

#include "cli/top/canvas.h"

#include <stdlib.h>

enum {
    ROW_TITLE,
    ROW_TROUBLE,
    ROW_HEADINGS,
    ROW_BODY,
};

struct picker {
    struct segment_process *processes; /* oldest first, so that new ones move no row */
    size_t count;
    size_t chosen, first;
};

static void read_processes(struct picker *picker)
{
    free(picker->processes);
    picker->processes = NULL;
    picker->count = 0;
    struct segment_list list;
    struct snapshot_error error;
    if (!segment_list_read(source_folder(), &list, &error))
        return;
    for (size_t i = 0; i < list.count; i++) {
        if (list.entries[i].readable && list.entries[i].process.alive)
            *APPEND(picker->processes, picker->count) = list.entries[i].process;
    }
    segment_list_free(&list);
}

size_t picker_count(void)
{
    struct picker picker = {0};
    read_processes(&picker);
    free(picker.processes);
    return picker.count;
}

static size_t body_height(void)
{
    return LINES > ROW_BODY + 2 ? (size_t)(LINES - ROW_BODY - 1) : 1;
}

static void draw(const struct picker *picker, const char *trouble)
{
    erase();
    struct pen pen = pen_at(ROW_TITLE, BAND_NONE);
    pen_print(&pen, STYLE_ACCENT, "lockstat top  ");
    pen_print(&pen, STYLE_BOLD, "%s",
              picker->count ? "Choose a process" : "No process is running on the library");
    pen = pen_at(ROW_TROUBLE, BAND_NONE);
    pen_print(&pen, STYLE_BAD, "%s", trouble);
    pen = pen_at(ROW_HEADINGS, BAND_HEADING);
    pen_print(&pen, STYLE_PLAIN, "%8s  %-8s  %7s  %s", "PID", "POLICY", "UP", "COMMAND");
    uint64_t now = clock_now(CLOCK_REALTIME);
    for (size_t i = picker->first; i < picker->count && i < picker->first + body_height(); i++) {
        const struct segment_process *process = &picker->processes[i];
        uint64_t age = now > process->started_unix_ns ? now - process->started_unix_ns : 0;
        pen = pen_at(ROW_BODY + (int)(i - picker->first),
                     i == picker->chosen ? BAND_CHOSEN : BAND_NONE);
        pen_print(&pen, STYLE_PLAIN, "%8d  %-8s  %7s  %s", process->pid, process->policy,
                  duration_text(age).text, process->command);
    }
    draw_hints((const char *[]){"Enter", "Watch", "q", "Leave", NULL});
    refresh();
}

char *picker_choose(const char *trouble)
{
    struct picker picker = {0};
    char *pid = NULL;
    for (int key = ERR; !pid && key != 'q' && key != KEY_ESCAPE && key != KEY_HANG_UP;) {
        if (key == ERR)
            read_processes(&picker);
        if (picker.chosen >= picker.count)
            picker.chosen = picker.count - (picker.count > 0);
        picker.first = scroll_to(picker.first, picker.chosen, picker.count, body_height());
        draw(&picker, trouble);
        key = canvas_key(clock_now(CLOCK_MONOTONIC) + SECOND);
        move_by_key(key, &picker.chosen, picker.count, body_height());
        if (key == KEY_ENTER && picker.count)
            pid = xprintf("%d", picker.processes[picker.chosen].pid);
    }
    free(picker.processes);
    return pid;
}
