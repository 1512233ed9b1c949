/* Names: through wrappers, from separate debug files, and none rather than wrong ones. */
#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEADLINE = 120
};

#define VICTIM "shop::Cart<long>::victim"

static json_t *profile_of(const char *command)
{
    return parse_report(run_ok(DEADLINE, "$CLI run -o p %s >/dev/null && cat p", command).out);
}

static long line_of(const char *file, const char *mark)
{
    return strtol(
        run_ok(DEADLINE, "grep -n 'line of %s' \"$SOURCE/tests/programs/%s\"", mark, file).out,
        NULL, 10);
}

static void expect_seen_through(const char *program, bool exact)
{
    json_t *report = profile_of(program);
    cr_expect_eq(report_figure(report, VICTIM, "line"), line_of("wrapped.cc", "victim"));
    cr_expect_eq(json_is_true(json_object_get(report_site(report, VICTIM), "exact")), exact);
    cr_expect_eq(report_figure(report, "shop::hog", "acquired"), 10);
    cr_expect_gt(report_figure(report, "shop::hog", "blame_ns"),
                 report_figure(report, VICTIM, "wait_ns") / 2);
    cr_expect_eq(report_figure(report, "shop::use_till", "acquired"), 10);
    cr_expect_eq(report_figure(report, "shop::enter_door", "acquired"), 10);
    cr_expect(report_site(report, "shop::(anonymous namespace)::Clerk::read_prices"));
    const char *text = run_ok(DEADLINE, "$CLI report --top all p").out;
    expect_no_line(text, "std::|gthread|port::");
    expect_line(text, "^Condvars.*\n.*\n.* shop::idle +wrapped.cc:");
    text = run_ok(DEADLINE, "$CLI report --by lock p").out;
    expect_line(text, "WHERE\n.* shop::stock_lock ");
    expect_line(text, " shop::till_lock ");
    expect_line(text, " shop::store.aisles\\[2\\].lock ");

    report = parse_report(run_ok(DEADLINE, "$CLI report -f json --wrapper enter_door p").out);
    cr_expect_eq(report_figure(report, "shop::use_door", "acquired"), 10);
    report = parse_report(run_ok(DEADLINE, "$CLI report -f json --no-wrappers p").out);
    cr_expect_eq(report_figure(report, "port::Mutex::Lock", "acquired"), 10);
    cr_expect_null(report_site(report, VICTIM));
}

Test(cli_symbols, wrappers_that_are_inlined)
{
    expect_seen_through("$PROGRAMS/wrapped-O2", true);
}

Test(cli_symbols, wrappers_that_are_called)
{
    expect_seen_through("$PROGRAMS/wrapped-O0", false);
}

Test(cli_symbols, wrappers_without_debug_information)
{
    run_ok(DEADLINE, "strip -g -o bare $PROGRAMS/wrapped-O0");
    json_t *report = profile_of("./bare");
    cr_expect_eq(report_figure(report, VICTIM, "line"), 0);
    cr_expect_eq(report_figure(report, "shop::use_till", "acquired"), 10);
}

Test(cli_symbols, a_stripped_program_gets_offsets_that_addr2line_takes)
{
    run_ok(DEADLINE, "strip -o bare $PROGRAMS/puppet");
    json_t *site = report_site(profile_of("./bare early 3"), "");
    cr_assert(site);
    const char *offset = json_string_value(json_object_get(site, "offset"));
    const char *place = run_ok(DEADLINE, "addr2line -e $PROGRAMS/puppet %s", offset).out;
    cr_expect_eq(strtol(strrchr(place, ':') + 1, NULL, 10), line_of("puppet.c", "early"));
    expect_line(run_ok(DEADLINE, "$CLI report p").out, " 3 .* bare\\+0x[0-9a-f]+$");
}

Test(cli_symbols, a_stack_ends_at_the_threads_function_without_glibcs_names)
{
    run_ok(DEADLINE, "LOCKSTAT_ORDER=on $CLI run -o p $PROGRAMS/hangs order-pair warm && "
                     "sed -E 's/\"function\": \"[^\"]*\"([^{}]*libc[.]so)/\"function\": \"\"\\1/g' "
                     "p >nameless && grep -q '\"function\": \"\".*libc[.]so' nameless");
    expect_line(run_ok(DEADLINE, "$CLI report nameless").out, "^ +follow_script .*\n +then ");
}

Test(cli_symbols, a_separate_debug_file_is_used_only_if_it_matches)
{
    static const char *const identities[] = {"", "-R .note.gnu.build-id"};
    for (size_t i = 0; i < 2; i++) {
        run_ok(DEADLINE,
               "mkdir -p .debug; objcopy --only-keep-debug $PROGRAMS/puppet .debug/names; "
               "objcopy -S %s --add-gnu-debuglink=.debug/names $PROGRAMS/puppet bare",
               identities[i]);
        cr_expect_eq(report_figure(profile_of("./bare early 3"), "early", "line"),
                     line_of("puppet.c", "early"));
        run_ok(DEADLINE, "objcopy --only-keep-debug $PROGRAMS/wrapped-O0 .debug/names");
        cr_expect(report_site(profile_of("./bare early 3"), ""));
    }
}

Test(cli_symbols, a_changed_program_gets_a_warning_and_no_names)
{
    static const char *const changes[][2] = {{"cp $PROGRAMS/wrapped-O0 app", "has changed"},
                                             {"rm app", "no longer exists"},
                                             {"rm app; mkfifo app", "cannot be read"}};
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++) {
        run_ok(DEADLINE, "rm -f app; cp $PROGRAMS/puppet app; $CLI run -o saved ./app early 3; %s",
               changes[i][0]);
        const char *text = run_ok(DEADLINE, "COLUMNS=100 $CLI report").out;
        expect_line(text, changes[i][1]);
        expect_line(text, " 3 +app\\+0x[0-9a-f]+$");
        expect_line(run_ok(DEADLINE, "$CLI report saved").out, " 3 +early +puppet.c:");
    }
}

Test(cli_symbols, a_library_that_was_opened_and_closed)
{
    run_ok(DEADLINE,
           "printf '%%s\\n' '#include <pthread.h>' 'static pthread_mutex_t m;' "
           "'void plugin_work(void) { pthread_mutex_lock(&m); pthread_mutex_unlock(&m); }' "
           ">plugin.c; cc -g -shared -fPIC plugin.c -o plugin.so");
    json_t *report = profile_of("$PROGRAMS/puppet early 1 plugin ./plugin.so plugin ./plugin.so");
    cr_expect_eq(report_figure(report, "plugin_work", "line"), 3);
    cr_expect_eq(report_figure(report, "plugin_work", "acquired"), 2);
}
