#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 120
};

/* `profile FILE 'function file line milliseconds'...` writes a profile with those sites. */
#define PROFILE                                                                                    \
    "profile() { out=$1; shift; sites=; for site; do set -- $site; "                               \
    "sites+=${sites:+,}$(printf '{\"function\":\"%%s\",\"file\":\"%%s\",\"line\":%%d,"             \
    "\"kind\":\"%%s\",\"acquired\":%%d,\"wait_ns\":%%d}' $1 $2 $3 ${6:-mutex} ${5:-100} "          \
    "$(($4 * 1000000))); done; echo \"{\\\"version\\\":1,\\\"sites\\\":[$sites]}\" >$out; }; "

/* The pairs of lines, as in " 10>12 0>30 ", where 0 stands for no site. */
static const char *pairs_in(const char *json)
{
    static char text[1024];
    size_t length = 0;
    size_t index;
    json_t *site;
    json_array_foreach(json_object_get(parse_report(json), "sites"), index, site)
    {
        length +=
            snprintf(text + length, sizeof text - length, " %lld>%lld ",
                     json_integer_value(json_object_get(json_object_get(site, "was"), "line")),
                     json_integer_value(json_object_get(json_object_get(site, "now"), "line")));
    }
    return text;
}

Test(diff, pairs_sites_across_edits)
{
    const struct {
        const char *before, *after, *pairs[4];
    } rows[] = {
        /* Lines moved, one of them onto another's number. */
        {"'f a.c 10 1' 'f a.c 20 2'", "'f a.c 20 1' 'f a.c 30 2'", {" 10>20 ", " 20>30 "}},
        /* And a site was added between them. */
        {"'f a.c 10 1' 'f a.c 20 2'",
         "'f a.c 13 1' 'f a.c 17 9' 'f a.c 23 2'",
         {" 10>13 ", " 0>17 ", " 20>23 "}},
        {"'f a.c 10 1 500' 'f a.c 20 2 7'", "'f a.c 25 2 7'", {" 10>0 ", " 20>25 "}},
        {"'f /one/a.c 10 1'", "'f.isra.0 /two/a.c 11 1'", {" 10>11 "}},
        {"'old_name a.c 10 1'", "'new_name a.c 10 1'", {" 10>10 "}},
        {"'f a.c 10 1'", "'f b.c 90 1'", {" 10>90 "}},
        {"'f a.c 10 1' 'f b.c 5 1'", "'f a.c 3 1' 'f b.c 8 1'", {" 10>3 ", " 5>8 "}},
        {"'f a.c 10 1 1 read'", "'f a.c 11 1 1 write'", {" 10>0 ", " 0>11 "}},
        {"'f a.c 10 1'", "'g a.c 40 1'", {" 10>0 ", " 0>40 "}},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        const char *pairs = pairs_in(
            run_ok(DEADLINE, PROFILE "profile a %s; profile b %s; $CLI diff --format json a b",
                   rows[i].before, rows[i].after)
                .out);
        for (const char *const *pair = rows[i].pairs; *pair; pair++)
            expect_text(pairs, *pair);
    }
}

Test(diff, the_exit_status_follows_threshold_and_floor)
{
    const struct {
        const char *after, *flags;
        int status;
    } rows[] = {
        {"'f a.c 1 100' 'g a.c 9 1'", "", 0},
        {"'f a.c 1 125' 'g a.c 9 1'", "", 0},
        {"'f a.c 1 126' 'g a.c 9 1'", "", 1},
        {"'f a.c 1 126' 'g a.c 9 1'", "--threshold 30%", 0},
        {"'f a.c 1 115' 'g a.c 9 1'", "--threshold 10", 1},
        {"'f a.c 1 10' 'g a.c 9 1'", "", 0},
        {"'f a.c 1 100' 'g a.c 9 5'", "", 0},
        {"'f a.c 1 100' 'g a.c 9 5'", "--floor 1ms", 1},
        {"'f a.c 1 10' 'g a.c 9 1' 'h a.c 20 50'", "", 1},
        {"'f a.c 1 10' 'g a.c 9 1' 'h a.c 20 50'", "--total", 0},
        {"'f a.c 1 200 200' 'g a.c 9 2 200'", "--total", 1},
        {"'f a.c 1 200 200' 'g a.c 9 2 200'", "--scale calls", 0},
        {"'f a.c 1 100 200' 'g a.c 9 1'", "--measure acquired", 1},
        {"'f a.c 1 100'", "--scale time", 2},
        {"'f a.c 1 100'", "--threshold much", 2},
        {"'f a.c 1 100'", "--floor -1", 2},
        {"", "", 2},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        struct command_result run = run_command(
            DEADLINE, PROFILE "profile a 'f a.c 1 100' 'g a.c 9 1'; profile b %s; $CLI diff %s a b",
            rows[i].after, rows[i].flags);
        cr_expect_eq(run.status, rows[i].status, "%s %s\n%s%s", rows[i].after, rows[i].flags,
                     run.out, run.err);
    }
    cr_assert_eq(run_command(DEADLINE, "$CLI diff a missing").status, 2);
}

Test(diff, the_json_keeps_its_fields)
{
    cr_assert_str_eq(run_ok(DEADLINE, "$CLI diff --format json " SAMPLE " " SAMPLE FIELD_NAMES).out,
                     "after before file floor function kind line measure module now offset "
                     "regressed scale sites threshold total version was\n");
}

Test(diff, names_stay_text)
{
    struct command_result run = run_command(
        DEADLINE, PROFILE "profile a 'f a.c 1 1'; profile b '\\u001b[2J\\u009b %%n.c 7 90'; "
                          "$CLI diff a b; $CLI diff --format json a b");
    expect_text(run.out, "\\x1b[2J");
    expect_text(run.out, "%n.c:7");
    expect_text(run.out, "Regression");
    cr_assert_null(strpbrk(run.out, "\033\x9b"));
}

static const char two_builds[] =
    "cat >one.c <<'END'\n"
    "#include <pthread.h>\n"
    "pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;\n"
    "void steady(void) { pthread_mutex_lock(&m); pthread_mutex_unlock(&m); }\n"
    "void grows(void) { pthread_mutex_lock(&m); pthread_mutex_unlock(&m); }\n"
    "int main(void) { for (int i = 0; i < 500; i++) steady();\n"
    "  for (int i = 0; i < TIMES; i++) grows(); }\n"
    "END\n"
    "mkdir moved; { echo 'int pad(int x) { return x * x; }'; echo; cat one.c; } >moved/one.c; "
    "cc $FLAGS -DTIMES=100 one.c -o old && cc $FLAGS -DTIMES=300 moved/one.c -o new && "
    "$CLI run -o a -- ./old && $CLI run -o again -- ./old && $CLI run -o b -- ./new && rm old new "
    "&& "
    "$CLI diff -m acquired a again >same";

Test(diff, follows_a_real_program_through_a_rebuild)
{
    run_ok(DEADLINE, "FLAGS=-g; %s", two_builds);
    struct command_result run = run_command(DEADLINE, "$CLI diff -m acquired a b | tr -s ' '");
    cr_assert_eq(run.status, 1);
    expect_text(run.out, "! 100 300 +200 +200% mutex grows one.c:6 (was 4)");
    expect_text(run.out, " 500 500 0 mutex steady one.c:5 (was 3)");
}

Test(diff, follows_a_stripped_program_too)
{
    run_ok(DEADLINE, "FLAGS=-s; %s", two_builds);
    char *out = run_command(DEADLINE, "$CLI diff -m acquired a b | tr -s ' '").out;
    expect_text(out, "! 100 300 +200");
    expect_text(out, " 500 500 0");
}
