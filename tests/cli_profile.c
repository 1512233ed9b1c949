/* Saved profiles: the sample of each version, other encodings, and files that lie. */
#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>

enum {
    DEADLINE = 60
};

Test(cli_profile, version_1_opens_with_its_figures)
{
    json_t *report = parse_report(run_ok(DEADLINE, "$CLI report --format json " SAMPLE).out);
    static const struct {
        const char *field;
        int64_t value;
    } expected[] = {{"line", 31},           {"acquired", 9000},    {"contended", 100},
                    {"spin_attempts", 100}, {"spin_wins", 10},     {"parks", 90},
                    {"inflations", 40},     {"biased", 0},         {"revocations", 0},
                    {"wait_ns", 600000000}, {"blame_ns", 10000000}};
    for (size_t i = 0; i < sizeof expected / sizeof *expected; i++)
        cr_expect_eq(report_figure(report, "shop::Cart<int>::add", expected[i].field),
                     expected[i].value, "%s", expected[i].field);
    cr_expect(json_is_false(json_object_get(report_site(report, "shop::Cart<int>::add"), "exact")));
    cr_expect(json_is_true(json_object_get(report_site(report, "pool_lock"), "exact")));
}

/* Equal, but for fields that a later release has added. */
static bool is_within(json_t *old, json_t *new)
{
    if (!json_is_object(old) && !json_is_array(old))
        return json_equal(old, new);
    bool within = new &&json_array_size(old) == json_array_size(new);
    for (size_t i = 0; i < json_array_size(old); i++)
        within &= is_within(json_array_get(old, i), json_array_get(new, i));
    for (void *at = json_object_iter(old); at; at = json_object_iter_next(old, at))
        within &=
            is_within(json_object_iter_value(at), json_object_get(new, json_object_iter_key(at)));
    return within;
}

Test(cli_profile, everything_survives_saving_again)
{
    json_t *sample = parse_report(run_ok(DEADLINE, "cat " SAMPLE).out);
    json_t *copy = parse_report(run_ok(DEADLINE, "$CLI report -o copy " SAMPLE " && cat copy").out);
    json_object_del(sample, "generator");
    json_object_del(copy, "generator");
    const char *key;
    json_t *value;
    json_object_foreach(sample, key, value)
        cr_expect(is_within(value, json_object_get(copy, key)), "%s differs", key);
    run_ok(DEADLINE, "$CLI report --format json " SAMPLE " | cmp - copy");
}

Test(cli_profile, other_encodings_read_the_same)
{
    static const char *const conversions[] = {
        "cat",
        "sed '1s/^/\\xef\\xbb\\xbf/'",
        "sed 's/$/\\r/'",
        "iconv -f UTF-8 -t UTF-16",
        "iconv -f UTF-8 -t UTF-16LE",
        "iconv -f UTF-8 -t UTF-16BE",
        "sed '1s/^/\\xef\\xbb\\xbf/; s/$/\\r/' | iconv -f UTF-8 -t UTF-16BE",
        "iconv -f UTF-8 -t UTF-32",
    };
    const char *expected = run_ok(DEADLINE, "$CLI report " SAMPLE).out;
    expect_line(expected, "größe");
    run_ok(DEADLINE, "sed 's/\\\\u00F6/ö/g' " SAMPLE " >unescaped && grep -q ö unescaped");
    for (size_t i = 0; i < sizeof conversions / sizeof *conversions; i++)
        cr_expect_str_eq(
            run_ok(DEADLINE, "(%s) <unescaped >p && $CLI report p", conversions[i]).out, expected,
            "%s", conversions[i]);
    cr_expect_str_eq(run_ok(DEADLINE, "cat " SAMPLE " | $CLI report -").out, expected);
    cr_expect_str_eq(run_ok(DEADLINE, "$CLI report <(cat " SAMPLE ")").out, expected);
}

Test(cli_profile, bad_files_are_refused_with_the_cause)
{
    static const char *const cases[][2] = {
        {"true", "the file is empty"},
        {"head -c 3000", "truncated profile"},
        {"iconv -f UTF-8 -t UTF-16 | dd bs=1 count=301 status=none", "not valid UTF-16"},
        {"cat /bin/true", "not a lockstat profile"},
        {"echo '{\"name\": 1}'", "not a lockstat profile: it has no \"version\""},
        {"sed 's/\"version\": 1/\"version\": 2/'", "version 2.*use a newer lockstat"},
        {"sed 's/\"version\": 1/\"version\": \"1\"/'", "bad \"version\""},
        {"sed 's/\"stack\": 4/\"stack\": 400/'", "shares\\[4\\].stack refers to nothing"},
        {"sed 's/\"frames\": \\[5\\]/\"frames\": []/'", "stacks\\[10\\].frames is empty"},
        {"sed 's/\"thread\": 1/\"thread\": null/'", "waits\\[0\\].thread is missing"},
        {"sed 's/\"parks\": 90/\"parks\": -90/'", "parks is not a whole number"},
        {"sed 's/\"parks\": 90/\"parks\": \"90\"/'", "parks is not a number"},
        {"sed 's/\"parks\": 90/\"parks\": 1, &/'", "duplicate"},
        {"sed 's/\"kind\": \"read\"/\"kind\": \"skim\"/'", "kind is not one that"},
        {"sed 's/\"0x1200\"/\"12zz\"/'", "offset is not an address"},
        {"sed 's/\\[1024, 10\\]/[1024]/'", "wait_histogram is not a list"},
        {"echo '{\"version\": 1, \"sites\": [7]}'", "sites\\[0\\] is not an object"},
        {"printf '{\"a\":'; head -c 100000 /dev/zero | tr '\\0' '['", "corrupt profile"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct command_result result =
            run_command(DEADLINE, "(%s) <" SAMPLE " >bad; $CLI report bad", cases[i][0]);
        cr_expect_eq(result.status, 2, "%s gave %d", cases[i][0], result.status);
        expect_line(result.err, "^lockstat: bad: ");
        expect_line(result.err, cases[i][1]);
    }
}

Test(cli_profile, endless_and_silent_files_are_refused_at_once)
{
    expect_line(run_command(DEADLINE, "$CLI report /dev/zero").err, "not a lockstat profile");
    expect_line(run_command(DEADLINE, "mkfifo f; $CLI report f").err, "empty");
    expect_line(run_command(DEADLINE, "$CLI report .").err, "Is a directory");
}

Test(cli_profile, an_edit_to_the_sites_alone_is_noticed)
{
    expect_no_line(run_ok(DEADLINE, "$CLI report " SAMPLE).out, "Warning");
    expect_line(
        run_ok(DEADLINE, "sed '0,/\"parks\": 90/s//\"parks\": 9/' " SAMPLE " | $CLI report -").out,
        "^Warning: .*disagree on parks");
}

Test(cli_profile, sites_alone_are_a_profile)
{
    const char *report =
        run_ok(DEADLINE, "echo '{\"version\": 1, \"later\": [], \"sites\": [{\"function\": \"f\", "
                         "\"file\": \"a.c\", \"line\": 3, \"kind\": \"mutex\", \"acquired\": 8, "
                         "\"contended\": 2, \"wait_ns\": 1.5e9}]}' | $CLI report -")
            .out;
    expect_line(report, "^ *1.50s +100% +2 +8 +f +a.c:3$");
}

Test(cli_profile, the_largest_figures_do_not_wrap)
{
    const char *report =
        run_ok(DEADLINE,
               "sed -E 's/(\"(wait_ns|acquired)\": )[0-9]+/\\19223372036854775807/g' " SAMPLE
               " | $CLI report --stacks --histogram -")
            .out;
    expect_line(report, "^18.4E acquisitions");
    expect_width(report, 100);
}

Test(cli_profile, names_cannot_steer_the_terminal)
{
    run_ok(DEADLINE,
           "sed -E 's/(shop|worker|pool)/\\\\u001b[2J\\\\n\\\\u009b\\\\u202e%%n/g' " SAMPLE " >p");
    static const char *const views[] = {"site", "lock", "holder", "thread", "module"};
    for (size_t i = 0; i < sizeof views / sizeof *views; i++) {
        const char *report = run_ok(DEADLINE, "$CLI report --stacks --by %s p", views[i]).out;
        expect_line(report, "\\\\x1b");
        expect_no_line(report, "\033|\xc2\x9b|\xe2\x80"
                               "\xae");
        expect_width(report, 100);
    }
    expect_no_line(run_ok(DEADLINE, "$CLI report -f json p").out, "[^ -~]");
    expect_no_line(run_command(DEADLINE, "$CLI report $'\\e[2J'").err, "\033");
}

Test(cli_profile, files_are_private_and_replaced_whole)
{
    cr_expect_str_eq(
        run_ok(DEADLINE, "umask 0; echo old >p; $CLI report -o p " SAMPLE "; stat -c %%a p").out,
        "600\n");
    struct command_result result =
        run_ok(DEADLINE, "echo old >p; (trap '' XFSZ; ulimit -f 1; ! $CLI report -o p " SAMPLE
                         ") && ls -A && cat p");
    cr_expect_str_eq(result.out, "p\nold\n");
    expect_line(result.err, "cannot write p: File too large");
}
