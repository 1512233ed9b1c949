/* The LOCKSTAT_ variables: any letter case, and one helpful line for each mistake. */
#include "tests/support/command.h"
#include "tests/support/preload.h"
#include "tests/support/scenario_report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 90,
    MOST_WORDS = 8,
    LONGEST_WARNING = 1000,
};

/* Returns its stderr. The program biases a mutex if it may, and has threads wait. */
static const char *run_with(const char *assignments)
{
    struct command_result run = run_ok(DEADLINE,
                                       "rm -f \"$LOCKSTAT_DIR\"/*; env LD_PRELOAD=$LIB %s "
                                       "$BUILD/tests/scenarios/memory all_zeroes_is_a_lock warm",
                                       assignments);
    cr_expect_str_empty(run.out);
    return run.err;
}

static void expect_quiet(const char *assignments)
{
    const char *errors = run_with(assignments);
    cr_expect_str_empty(errors, "%s: %s", assignments, errors);
}

static void expect_policy(const char *wanted)
{
    const char *found = run_ok(DEADLINE, "$CLI list").out;
    cr_expect(strstr(found, wanted), "wanted%sin:\n%s", wanted, found);
}

static long long mutex_total(const char *field)
{
    return sum_of_sites(latest_report(), NULL, "mutex", field);
}

Test(library_options, a_policy_in_any_letter_case)
{
    static const char *const cases[][2] = {
        {"LOCKSTAT_POLICY=BIASED", " biased "}, {"LOCKSTAT_POLICY=Adaptive", " adaptive "},
        {"LOCKSTAT_POLICY=AQS", " aqs "},       {"LOCKSTAT_POLICY=aQs-FaIr", " aqs-fair "},
        {"LOCKSTAT_POLICY=nativE", " native "}, {"", " biased "},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        expect_quiet(cases[i][0]);
        expect_policy(cases[i][1]);
    }
}

Test(library_options, stats_can_be_turned_off)
{
    expect_quiet("LOCKSTAT_STATS=OFF");
    cr_expect_str_empty(run_ok(DEADLINE, "ls \"$LOCKSTAT_DIR\"").out);
    expect_quiet("LOCKSTAT_STATS=On LOCKSTAT_ORDER=ON");
    cr_expect_gt(mutex_total("acquired"), 0);
}

Test(library_options, spinning_can_be_turned_off_or_fixed)
{
    expect_quiet("LOCKSTAT_SPIN=ADAPTIVE");
    expect_quiet("LOCKSTAT_SPIN=100");
    expect_quiet("LOCKSTAT_SPIN=0");
    expect_quiet("LOCKSTAT_SPIN=Off");
    cr_expect_gt(mutex_total("contended"), 0);
    cr_expect_eq(mutex_total("spin_attempts"), 0);
}

Test(library_options, bias_waits_for_its_delay)
{
    expect_quiet("LOCKSTAT_BIAS_DELAY=0");
    cr_expect_gt(mutex_total("biased"), 0);
    expect_quiet("LOCKSTAT_BIAS_DELAY=600000");
    cr_expect_eq(mutex_total("biased"), 0);
}

static const struct mistake {
    const char *assignment;
    const char *words[MOST_WORDS]; /* that the warning must have */
} mistakes[] = {
    {"LOCKSTAT_POLICY=fair", {"LOCKSTAT_POLICY", "biased", "adaptive", "aqs-fair", "native"}},
    {"LOCKSTAT_POLICY=aqs-", {"LOCKSTAT_POLICY", "aqs-fair"}},
    {"LOCKSTAT_POLICY=natives", {"natives", "adaptive"}},
    {"LOCKSTAT_POLICY=$'two\\nlines%n%s'", {"LOCKSTAT_POLICY", "native"}},
    {"LOCKSTAT_POLICY=$(printf %09000d 0)", {"LOCKSTAT_POLICY", "native"}},
    {"LOCKSTAT_SPIN=-1", {"LOCKSTAT_SPIN", "adaptive", "off"}},
    {"LOCKSTAT_SPIN=12x", {"12x", "adaptive", "off"}},
    {"LOCKSTAT_SPIN=18446744073709551617", {"LOCKSTAT_SPIN", "adaptive"}},
    {"LOCKSTAT_BIAS_DELAY=1.5", {"LOCKSTAT_BIAS_DELAY", "milliseconds"}},
    {"LOCKSTAT_BIAS_DELAY=18446744073709551617", {"LOCKSTAT_BIAS_DELAY", "milliseconds"}},
    {"LOCKSTAT_STATS=maybe", {"LOCKSTAT_STATS", "maybe", "on", "off"}},
    {"LOCKSTAT_ORDER=2", {"LOCKSTAT_ORDER", "on", "off"}},
    {"LOCKSTAT_POLCY=aqs",
     {"LOCKSTAT_POLCY", "LOCKSTAT_POLICY", "LOCKSTAT_SPIN", "LOCKSTAT_BIAS_DELAY", "LOCKSTAT_STATS",
      "LOCKSTAT_ORDER", "LOCKSTAT_DIR"}},
    {"LOCKSTAT_STAT=off", {"LOCKSTAT_STATS", "LOCKSTAT_POLICY"}},
    {"LOCKSTAT_POLICY2=aqs", {"LOCKSTAT_POLICY2", "LOCKSTAT_SPIN"}},
    {"LOCKSTAT_=1", {"LOCKSTAT_POLICY"}},
};

Test(library_options, a_mistake_gets_one_line_and_the_default)
{
    for (size_t i = 0; i < sizeof mistakes / sizeof mistakes[0]; i++) {
        const char *errors = run_with(mistakes[i].assignment);
        cr_expect(is_one_warning(errors) && strlen(errors) < LONGEST_WARNING, "%s: %s",
                  mistakes[i].assignment, errors);
        for (const char *const *word = mistakes[i].words; *word; word++)
            cr_expect(strstr(errors, *word), "no %s in: %s", *word, errors);
        expect_policy(" biased ");
    }
}

Test(library_options, a_mistake_leaves_the_other_settings)
{
    cr_expect(is_one_warning(run_with("LOCKSTAT_SPIN=lots LOCKSTAT_POLICY=aqs")));
    expect_policy(" aqs ");
}

Test(library_options, a_warning_survives_a_closed_stderr)
{
    run_with("LOCKSTAT_POLICY=wrong 2>&-");
    run_ok(DEADLINE, "exec 3> >(true); wait $!; LD_PRELOAD=$LIB LOCKSTAT_POLICY=wrong "
                     "$BUILD/tests/scenarios/guest errno_is_kept warm 2>&3");
}
