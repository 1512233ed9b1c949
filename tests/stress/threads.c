#include <sys/prctl.h>

#include "tests/stress/harness.h"
#include "tests/stress/leftovers.h"

enum {
    STACK_SIZE = 256 * 1024,
    MOST_POLLS = 30,
};

static struct {
    const struct round *round;
    const struct heats *heats;
    void *context;
    pthread_barrier_t line;
    bool over;
    struct worker {
        struct actor actor;
        void *handle; /* for the subject's interrupt */
    } workers[MOST_THREADS];
} crew;

static void *actor_main(void *argument)
{
    struct actor *actor = argument;
    random_seed(actor->seed);
    faults_watch_sleep(&actor->asleep);
    /* By default the kernel adds 50 µs to every timeout, and short ones would never race. */
    prctl(PR_SET_TIMERSLACK, 1);
    actor->act(actor->argument);
    return NULL;
}

void actor_start(struct actor *actor, void (*act)(void *argument), void *argument)
{
    *actor = (struct actor){.act = act, .argument = argument, .seed = random_next()};
    pthread_attr_t attributes;
    MUST(pthread_attr_init(&attributes));
#ifndef THREAD_SANITIZER /* whose own state needs more */
    MUST(pthread_attr_setstacksize(&attributes, STACK_SIZE));
#endif
    MUST(pthread_create(&actor->thread, &attributes, actor_main, actor));
    MUST(pthread_attr_destroy(&attributes));
}

void actor_join(struct actor *actor)
{
    MUST(pthread_join(actor->thread, NULL));
}

void let_fall_asleep(struct actor *actor)
{
    for (unsigned polls = 0; polls < MOST_POLLS && !RELAXED_LOAD(&actor->asleep); polls++)
        nap(POLL_INTERVAL);
}

static void line_up(void)
{
    pthread_barrier_wait(&crew.line);
}

static void work_heats(void *argument)
{
    struct worker *worker = argument;
    if (has(crew.round->subject, INTERRUPTIBLE))
        worker->handle = crew.round->subject->current_thread();
    line_up();
    for (line_up(); !crew.over; line_up()) {
        crew.heats->work(crew.context, (unsigned)(worker - crew.workers));
        line_up();
    }
}

void run_heats(const struct round *round, const struct heats *heats, void *context)
{
    crew.round = round;
    crew.heats = heats;
    crew.context = context;
    crew.over = false;
    MUST(pthread_barrier_init(&crew.line, NULL, round->threads + 1));
    for (unsigned i = 0; i < round->threads; i++)
        actor_start(&crew.workers[i].actor, work_heats, &crew.workers[i]);
    line_up();
    do {
        heats->prepare(context);
        line_up();
        if (heats->direct)
            heats->direct(context);
        line_up();
        heats->finish(context);
        check_thread_records();
    } while (platform_now() < round->until);
    crew.over = true;
    line_up();
    for (unsigned i = 0; i < round->threads; i++)
        actor_join(&crew.workers[i].actor);
    MUST(pthread_barrier_destroy(&crew.line));
}

struct actor *worker_actor(unsigned worker)
{
    return &crew.workers[worker].actor;
}

void interrupt_a_worker(const struct round *round)
{
    if (has(round->subject, INTERRUPTIBLE))
        round->subject->interrupt(crew.workers[random_below(round->threads)].handle);
}
