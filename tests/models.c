/* Checks the Promela models of tests/models/ with spin. Each model's head explains its letters. */
#include <criterion/criterion.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/command.h"

enum {
    DEADLINE_SECONDS = 900,
    /* Far beyond the longest run, and a search that reaches it fails the test. */
    MOST_STEPS = 10000,
    HASH_BITS = 19,
    LARGE_HASH_BITS = 22,
};

/* What the verifier prints for each property. */
#define EXCLUSION "exclusion_lost"
#define LOST_WAKE_UP "invalid end state (at depth"
#define LATE_ACCESS "access_after_release"
#define LEFT_OVER "state_left_over"

struct scenario {
    const char *threads, *options;
    /* If there is a fault, the scenario must pass without it and break this property with it. */
    const char *fault, *breaks;
};

#define CLEAN(threads, options)                                                                    \
    {                                                                                              \
        threads, options, NULL, NULL                                                               \
    }
#define END CLEAN(NULL, NULL)

static const char *search(const struct scenario *scenario, const char *fault, int hash_bits)
{
    return run_ok(DEADLINE_SECONDS, "THREADS='%s' OPTIONS='%s' FAULT='%s' ./pan -n -m%d -w%d",
                  scenario->threads, scenario->options, fault, MOST_STEPS, hash_bits)
        .out;
}

static bool is_complete(const char *report)
{
    return strstr(report, "Full statespace search") && !strstr(report, "Search not completed") &&
           !strstr(report, "max search depth too small") && !strstr(report, "MEMLIM") &&
           !strstr(report, "out of memory");
}

static void check_scenarios(const struct scenario *scenario, int hash_bits)
{
    for (; scenario->threads; scenario++) {
        const char *report = search(scenario, "", hash_bits);
        cr_expect(strstr(report, "errors: 0\n") && is_complete(report),
                  "THREADS='%s' OPTIONS='%s' is not proved:\n%.2000s", scenario->threads,
                  scenario->options, report);
        if (scenario->fault) {
            report = search(scenario, scenario->fault, hash_bits);
            cr_expect(strstr(report, "errors: 1\n") && strstr(report, scenario->breaks),
                      "FAULT=%s is not caught as \"%s\":\n%.2000s", scenario->fault,
                      scenario->breaks, report);
        }
    }
}

static void check(const char *model, const struct scenario *small, const struct scenario *large)
{
    run_ok(DEADLINE_SECONDS, "\"$SOURCE/tests/models/compile\" %s", model);
    check_scenarios(small, HASH_BITS);
    if (getenv("LARGE_MODELS"))
        check_scenarios(large, LARGE_HASH_BITS);

    /* The test of completeness must itself be able to fail. */
    const char *cut_short = run_ok(DEADLINE_SECONDS, "THREADS='%s' OPTIONS='%s' ./pan -n -m20",
                                   small->threads, small->options)
                                .out;
    cr_expect(!is_complete(cut_short), "a search cut short passes:\n%.2000s", cut_short);
}

Test(models, bias)
{
    static const struct scenario small[] = {
        {"l,l", "biased", "no_barrier_after_revoking", EXCLUSION},
        {"ll,y", "biased", "owner_does_not_look_again", EXCLUSION},
        {"ll,L", "biased", "no_barrier_after_watch", LOST_WAKE_UP},
        {"l,l,l", "biased barging", "watch_is_a_flag", LOST_WAKE_UP},
        {"ll,l,r", "biased", "no_barrier_after_epoch", EXCLUSION},
        {"l,y,rr", "biased", "unsettled_epoch_is_trusted", EXCLUSION},
        {"bb,l,y", "barging", "grant_ignores_revokers", EXCLUSION},
        {"gl,l", "biased", "give_up_empties_the_slot_first", EXCLUSION},
        {"l,y", "biased", "owner_looks_after_leaving", LATE_ACCESS},
        {"l,l,y", "biased barging", "thin_entry_forgets_watchers", LOST_WAKE_UP},
        CLEAN("bl,bl", "bulk"),
        CLEAN("ol,L", "biased bulk"),
        CLEAN("hl,u,y", "biased"),
        END,
    };
    static const struct scenario large[] = {
        CLEAN("ll,l,l", "biased bulk"),
        CLEAN("gb,L,l", "biased"),
        CLEAN("hl,u,l,r", "biased"),
        CLEAN("l,l,y,r", "biased barging"),
        END,
    };
    check("bias", small, large);
}

Test(models, cond)
{
    static const struct scenario small[] = {
        {"s,w,w", "", "unlocks_before_queueing", LOST_WAKE_UP},
        {"s,W,w", "", "timeout_swallows_a_signal", LOST_WAKE_UP},
        {"s,c,w", "", "cancel_swallows_a_signal", LOST_WAKE_UP},
        {"o,W,w", "fair", "signal_stops_at_a_leaver", LOST_WAKE_UP},
        {"o,w,l", "", "moves_without_dispatch", LOST_WAKE_UP},
        {"b,w,W", "spurious", "retakes_without_settling", LATE_ACCESS},
        {"d,W,c", "spurious", "destroy_does_not_wait", LATE_ACCESS},
        {"d,W,c", "fair", "claimed_waiter_looks_back", LATE_ACCESS},
        CLEAN("o,c,w", "barging foreign"),
        CLEAN("o,W,w", "barging alarm"),
        END,
    };
    static const struct scenario large[] = {
        CLEAN("d,c,W,w", "fair"),
        CLEAN("o,C,W,w", "fair"),
        CLEAN("b,w,w,l", ""),
        CLEAN("o,C,w", "alarm spurious"),
        END,
    };
    check("cond", small, large);
}

Test(models, monitor)
{
    static const struct scenario small[] = {
        {"ll,ll,l", "", "queues_without_dispatch", LOST_WAKE_UP},
        {"l,l,l,l", "", "heir_queues_with_its_flag", LOST_WAKE_UP},
        {"ll,L,l", "", "withdraw_wakes_nobody", LOST_WAKE_UP},
        {"ly,L", "", "withdraw_keeps_reserved", LEFT_OVER},
        {"l,c,L,y", "fair", "cancelled_thread_keeps_a_grant", LEFT_OVER},
        {"l,L,c,y", "barging", "unlock_looks_again", LATE_ACCESS},
        {"l,s,l", "alarm", "no_alarm", LOST_WAKE_UP},
        CLEAN("ll,ll,lL", "fair"),
        CLEAN("l,L,c", "alarm"),
        END,
    };
    static const struct scenario large[] = {
        CLEAN("ll,ll,l,l", ""),
        CLEAN("ly,L,c,l", ""),
        CLEAN("ll,s,l", "alarm"),
        CLEAN("l,s,l,l", "alarm barging"),
        END,
    };
    check("monitor", small, large);
}

Test(models, plain)
{
    static const struct scenario small[] = {
        {"ll,l", "", "no_barrier_after_clearing", LOST_WAKE_UP},
        {"ll,L,l", "", "withdraws_without_attending", LOST_WAKE_UP},
        {"l,l", "", "release_ignores_the_carry", LOST_WAKE_UP},
        {"l,l", "", "queues_without_attending", LOST_WAKE_UP},
        {"o,l,l", "", "release_is_not_wary", LOST_WAKE_UP},
        {"l,l,l", "", "wakes_without_wariness", LOST_WAKE_UP},
        {"l,l,l", "", "plain_despite_a_queue", LOST_WAKE_UP},
        END,
    };
    static const struct scenario large[] = {
        CLEAN("ll,ll,L", ""),
        CLEAN("l,l,l", "alarm"),
        END,
    };
    check("plain", small, large);
}

Test(models, queue)
{
    static const struct scenario small[] = {
        {"q,k,k", "empty", "wakes_only_one", LOST_WAKE_UP},
        {"p,A,A,a", "empty fair", "leaves_without_settling", LATE_ACCESS},
        {"p,A,a", "empty", "withdraw_wakes_nobody", LOST_WAKE_UP},
        {"p,p,k,k", "empty", "dispatch_keeps_its_view", LOST_WAKE_UP},
        {"x,X,a,A", "fair", "tells_before_unlocking", LATE_ACCESS},
        CLEAN("x,X,a,A", "barging"),
        CLEAN("xa,A,X", ""),
        CLEAN("x,A,a", "alarm"),
        END,
    };
    static const struct scenario large[] = {
        CLEAN("x,X,a,A", ""),
        CLEAN("xa,aX,A,a", "fair"),
        CLEAN("xa,A,X", "alarm"),
        END,
    };
    check("queue", small, large);
}

Test(models, rwlock)
{
    static const struct scenario small[] = {
        {"r,w,r", "open", "no_barrier_after_closing", EXCLUSION},
        {"n,y,c", "open", "reader_does_not_look_again", EXCLUSION},
        {"oor,W", "", "opens_past_a_writer", LOST_WAKE_UP},
        {"j,w,r", "", "no_patience", LOST_WAKE_UP},
        {"r,W,r", "strict", "leaving_writer_wakes_nobody", LOST_WAKE_UP},
        {"w,R,w", "strict", "strict_writer_is_not_urgent", LOST_WAKE_UP},
        {"w,r,w", "strict fair", "strict_although_fair", LOST_WAKE_UP},
        {"r,u,h,w", "open", "taken_slot_is_ignored", LOST_WAKE_UP},
        {"h,u,c", "open", "slot_is_taken_before_leaving", LATE_ACCESS},
        CLEAN("r,w,y", "open"),
        CLEAN("n,w,R", ""),
        CLEAN("n,W,r", "fair"),
        CLEAN("j,w,r", "open"),
        CLEAN("r,w,W", "alarm"),
        END,
    };
    static const struct scenario large[] = {
        CLEAN("or,w,W", ""),
        CLEAN("r,w,W", "open"),
        CLEAN("r,R,w,W", "fair"),
        END,
    };
    check("rwlock", small, large);
}
