#include "stats/sample.h"

#include <sys/resource.h>

#include "stats/groups.h"
#include "stats/holds.h"
#include "stats/system.h"
#include "stats/tally.h"

/*
 * In MariaDB, with deep stacks and cold caches, a sample costs about 1.5 us, most of it the stack.
 * The budgets are in elapsed time, so threads that share a CPU have to share the one for samples.
 */
#define SAMPLE_BUDGET_NS (1000 * MICROSECOND)
#define STACK_BUDGET_NS (200 * MICROSECOND)
#define LONGEST_INTERVAL_NS (10 * SECOND)
#define RETAKE_NS 250
/* Shorter holds are mostly the cost of measuring them. */
#define MEASURABLE_HOLD_NS 200
/* From here, the two system calls that look for sleep cost a checked hold under 3%. */
#define LONG_HOLD_NS (100 * MICROSECOND)

enum {
    LONGEST_PERIOD = 1 << 15,
    MOST_PERIOD_GROWTH = 32,
    WINDOW_SAMPLES = 64,
    WINDOW_BUDGETS = 256,
    MOST_INTERVAL_GROWTH = 4,
    /* Several to a round of stats/crowd.c, so that no member is missed. */
    MOST_BUDGETS_PER_SAMPLE = 64,
    /* A thread that samples little costs little, and neither joins the crowd nor yields to it. */
    SOLO_SAMPLES = 1024,
    STACK_BURST = 256,
    /* A short program gets more samples: a site's period doubles only slowly at first. */
    CREDIT_SAMPLES = 1024,
    CREDIT_SAMPLES_PER_DOUBLING = 32,
    /* A hold stands for others of up to this many times the mean time between calls. */
    LONGEST_TYPICAL_SPACINGS = 8,
    SLEEP_CHECKS_AFTER_LONG_HOLD = 8,
    /* A hold that comes only once may sleep too, so the first at a site is checked in case. */
    SITES_CHECKED_AT_FIRST = 32,
    FIRST_SLEEP_CHECKS = 32,
    SLEEP_CHECK_PERIOD = 16,
    FRACTION_BITS = 16,
};

static uint64_t clock_cost_ns;

void sample_calibrate(void)
{
    crowd_count_cpus();
    clock_cost_ns = UINT64_MAX;
    for (int i = 0; i < 8; i++) {
        uint64_t start = platform_now();
        clock_cost_ns = smaller(clock_cost_ns, platform_now() - start);
    }
}

void pace_start(struct pace *pace, uint64_t seed)
{
    pace->interval_ns = SAMPLE_BUDGET_NS;
    pace->credit = CREDIT_SAMPLES;
    pace->solo = SOLO_SAMPLES;
    pace->window_start_ns = platform_now();
    pace->random = (seed + pace->window_start_ns) * GOLDEN_RATIO | 1;
}

bool pace_allows_stack(struct pace *pace, uint64_t now)
{
    if (pace->stacks_paid_ns > now + STACK_BURST * STACK_BUDGET_NS)
        return false;
    pace->stacks_paid_ns = larger(pace->stacks_paid_ns, now) + STACK_BUDGET_NS;
    return true;
}

/* The time that a thread has to leave between its samples, on average. */
static uint64_t spend_budget(struct pace *pace, uint64_t now)
{
    if (pace->solo > 0) {
        pace->solo--;
        return SAMPLE_BUDGET_NS;
    }
    return SAMPLE_BUDGET_NS * smaller(crowd_per_cpu(&pace->crowd, now), MOST_BUDGETS_PER_SAMPLE);
}

/* A thread with many busy sites gives each a longer interval. */
static void keep_pace(struct pace *pace, uint64_t now)
{
    uint64_t budget_ns = spend_budget(pace, now);
    uint64_t elapsed = now - pace->window_start_ns;
    if (++pace->window_samples < WINDOW_SAMPLES && elapsed < WINDOW_BUDGETS * budget_ns)
        return;
    uint64_t fitting = pace->interval_ns * pace->window_samples / (elapsed / budget_ns + 1);
    fitting =
        smaller(fitting, smaller(pace->interval_ns * MOST_INTERVAL_GROWTH, LONGEST_INTERVAL_NS));
    pace->interval_ns = larger(fitting, SAMPLE_BUDGET_NS);
    pace->window_start_ns = now;
    pace->window_samples = 0;
}

/* -ln of a uniform number, in fixed point: floating point would change the host's flags. */
static uint64_t draw_exponential(struct pace *pace)
{
    const uint64_t one = 1 << FRACTION_BITS;
    const uint64_t ln_2 = 45426, curvature = 22713; /* 0.6931 and 0.3466 */
    pace->random ^= pace->random << 13;
    pace->random ^= pace->random >> 7;
    pace->random ^= pace->random << 17;
    unsigned zeros = (unsigned)__builtin_clzll(pace->random);
    uint64_t fraction = pace->random << zeros << 1 >> (64 - FRACTION_BITS);
    uint64_t log2_mantissa = fraction + curvature * fraction * (one - fraction) / one / one;
    return ((zeros + 1) * one - log2_mantissa) * ln_2 / one;
}

/* How many calls until one is chosen, if each has one chance in `period`. */
static uint64_t draw_gap(struct pace *pace, uint64_t period)
{
    if (period == 1)
        return 1;
    uint64_t gap = 1 + (draw_exponential(pace) * (2 * period - 1) >> (FRACTION_BITS + 1));
    return smaller(gap, INT32_MAX);
}

static uint64_t next_period(struct pace *pace, struct row *row, uint64_t spacing_ns, uint64_t now)
{
    uint64_t period = pace->interval_ns / (spacing_ns + 1);
    /* Slowly, in case this is only a burst, unless the thread already has too many samples. */
    uint64_t growth = smaller(2 * pace->interval_ns / SAMPLE_BUDGET_NS, MOST_PERIOD_GROWTH);
    period = smaller(period, smaller(growth * larger(row->period, 1), LONGEST_PERIOD));
    if (pace->credit > 0 && period > 1 && row->samples < UINT8_MAX) {
        pace->credit--;
        period = smaller(period, UINT64_C(1) << (row->samples / CREDIT_SAMPLES_PER_DOUBLING));
    } else {
        keep_pace(pace, now);
    }
    row->samples += row->samples < UINT8_MAX;
    return larger(period, 1);
}

void sample_draw(struct stats_call *call)
{
    struct row *row = call->row;
    struct pace *pace = &call->thread->pace;
    uint64_t now = platform_now();
    thread_seen(call->thread, now);
    if (row->samples == 0 && call->thread->sites->count <= SITES_CHECKED_AT_FIRST)
        row->sleep_checks_left = 1;
    call->weight = (uint32_t)larger(row->period, 1);
    call->spacing_ns = (now - row->sampled_ns) / larger(row->drawn, 1);
    row->sampled_ns = now;
    row->period = (uint16_t)next_period(pace, row, call->spacing_ns, now);
    row->drawn = (uint32_t)draw_gap(pace, row->period);
    row->countdown = (int32_t)row->drawn - 1;
    call->context.stack = row->last_stack = stack_from(call->pc, STACK_MOST_FRAMES);
}

/* One more than the times that this thread has given up its processor; 0 if unknown. */
static uint64_t sample_switches(void)
{
    struct rusage usage = {0};
    return SYSTEM_CALL(SYS_getrusage, RUSAGE_THREAD, &usage) ? 0 : (uint64_t)usage.ru_nvcsw + 1;
}

static bool wants_sleep_check(const struct stats_call *call)
{
    return call->row->sleep_checks_left && (call->samples->sleep_checks < FIRST_SLEEP_CHECKS ||
                                            draw_gap(&call->thread->pace, SLEEP_CHECK_PERIOD) == 1);
}

void sample_begin(struct stats_call *call)
{
    sample_draw(call);
    call->context.group = group_of(call);
    call->samples =
        tally_of(call->thread, RECORD_SAMPLES, &(struct tally_key){.context = call->context});
    if (!call->samples) {
        call->weight = 0;
        return;
    }
    call->samples->samples++;
    call->switches = 0;
    if (!stats_kind_holds(call->kind))
        return;
    if (call->note && lock_is_shared(call))
        call->samples->shared_samples++;
    else if (call->note)
        call->samples->private_samples++;
    if (wants_sleep_check(call))
        call->switches = sample_switches();
}

void sample_end(struct stats_call *call, enum stats_outcome outcome)
{
    if (call->waited)
        return;
    if (outcome == STATS_TRY_FAILED)
        call->samples->weights[WEIGHT_FAILED] += call->weight;
    else if (outcome == STATS_ACQUIRED || outcome == STATS_REENTERED)
        call->samples->weights[call->events.biased ? WEIGHT_BIASED : WEIGHT_NOT_BIASED] +=
            call->weight;
}

struct hold_sample sample_hold(const struct stats_call *call)
{
    if (!call->weight)
        return (struct hold_sample){0};
    uint64_t switches = call->switches;
    /* The wait may have slept, and that is not the hold's doing. */
    if (call->kind == STATS_COND ? wants_sleep_check(call) : call->waited && switches)
        switches = sample_switches();
    return (struct hold_sample){call->samples, call->row, call->spacing_ns, switches, call->weight};
}

static void check_for_sleep(const struct hold_sample *sample, uint64_t hold_ns)
{
    if (hold_ns < LONG_HOLD_NS) {
        sample->row->sleep_checks_left -= sample->row->sleep_checks_left > 0;
        return;
    }
    sample->row->sleep_checks_left = SLEEP_CHECKS_AFTER_LONG_HOLD;
    if (sample->switches) {
        sample->tally->sleep_checks++;
        sample->tally->sleeping_holds += sample_switches() > sample->switches;
    }
}

void sample_resume_row(struct stats_thread *thread)
{
    struct row *row = thread->released.stopped_row;
    /* sample_next_call may have cut the gap short meanwhile. */
    if (row && row->drawn > 1)
        row->countdown = thread->released.countdown;
    thread->released.stopped_row = NULL;
}

/* An unlisted hold looks at no held slot, so only an empty countdown shows us its retake. */
static void stop_next_call(struct stats_thread *thread, struct row *row)
{
    sample_resume_row(thread);
    if (row->countdown <= 0)
        return;
    thread->released.stopped_row = row;
    thread->released.countdown = row->countdown;
    row->countdown = 0;
}

void sample_hold_ended(struct stats_thread *thread, const struct stats_release *release)
{
    const struct hold_sample *sample = &release->sample;
    struct samples_tally *tally = sample->tally;
    uint64_t hold_ns = release->hold_ns - smaller(release->hold_ns, clock_cost_ns);
    /* A hold that was preempted must not be multiplied by thousands. */
    uint64_t spacings = hold_ns < MEASURABLE_HOLD_NS ? 1 : LONGEST_TYPICAL_SPACINGS;
    uint64_t typical_ns = smaller(hold_ns, sample->spacing_ns * spacings);
    tally->holds += sample->weight;
    tally->hold_ns += hold_ns + (sample->weight - 1) * typical_ns;
    tally->hold_max_ns = larger(tally->hold_max_ns, hold_ns);
    tally_add_to_bins(thread, RECORD_HOLD_BINS, &tally->tally.key.context, hold_ns, sample->weight);
    check_for_sleep(sample, hold_ns);

    holds_watch_slot(thread, release->lock);
    stop_next_call(thread, sample->row);
    thread->released.lock = release->lock;
    thread->released.sample = *sample;
    thread->released.at_ns = platform_now();
}

void sample_retake(struct stats_thread *thread)
{
    const struct hold_sample *sample = &thread->released.sample;
    if (platform_now() - thread->released.at_ns < RETAKE_NS + clock_cost_ns)
        sample->tally->retakes += sample->weight;
    thread->released.lock = NULL;
}
