/*
 * What every model shares: threads, steps, properties, and the choice of what to check.
 *
 * A thread's whole body is atomic, and other threads run only where it says STEP or AWAIT, which is
 * before each access to shared memory. Both block, which ends the atomic run; once every thread is
 * blocked, `timeout` lets any of them go on. So spin stores one state for each access, and none
 * for the control flow between.
 *
 * The verifier reads its scenario from the environment, so that one compile serves all checks:
 *
 *   THREADS  Each thread's calls, as in "lL,l". The model defines the letters. A capital one has a
 *            deadline, which may pass at any time or never.
 *   OPTIONS  Words that the model defines.
 *   FAULT    The name of one SEEDED fault, or nothing.
 *
 * A `hidden` variable is either constant after set-up, or scratch that lives within one d_step.
 */
#define MOST_THREADS 4
#define IDS (MOST_THREADS + 1)
#define NOBODY 0

#define STEP timeout
#define AWAIT(condition) (timeout && (condition))

c_decl {
    static const char *setting(const char *name)
    {
        const char *value = getenv(name);
        return value ? value : "";
    }

    static int is_seeded(const char *name)
    {
        static const char *fault;
        if (!fault)
            fault = setting("FAULT");
        return *fault == *name && strcmp(fault, name) == 0;
    }

    /* The letter of a thread's call, or 0 after its last. */
    static int letter_of(int thread, int call)
    {
        static const char *threads;
        if (!threads)
            threads = setting("THREADS");
        const char *calls = threads;
        for (; *calls && thread > 1; calls++)
            thread -= *calls == ',';
        return call < strcspn(calls, ",") ? calls[call] : 0;
    }
}

/* These functions are pure. spin takes a name before a parenthesis for a side effect. */
#define SEEDED(fault) c_expr { (is_seeded)(#fault) }
#define OPTION(name) c_expr { (strstr)((setting)("OPTIONS"), #name) }

/* Always false. A failed assertion prints its text, and so names the property. */
hidden byte exclusion_lost, access_after_release, state_left_over, bad_scenario;
#define CHECK(condition, failure) assert((condition) || failure)

byte threads, threads_ended;
byte writers_inside, readers_inside;
/* Calls that have yet to release or to fail. With none left, the program may free the lock. */
byte calls_left;

#define touch_lock() CHECK(calls_left > 0, access_after_release)

inline enter_alone()
{
    CHECK(writers_inside == 0 && readers_inside == 0, exclusion_lost);
    writers_inside++
}

inline enter_shared()
{
    CHECK(writers_inside == 0, exclusion_lost);
    readers_inside++
}

/* Goes in the step that releases. `last` says that the call will not take the lock again. */
inline let_go(last)
{
    d_step {
        if
        :: writers_inside -> writers_inside--
        :: else -> readers_inside = readers_inside - (readers_inside > 0)
        fi;
        calls_left = calls_left - (last)
    }
}

inline give_up()
{
    calls_left--
}

#define WHEN(condition, action) if :: (condition) -> action :: else fi
#define MAYBE(condition, action) if :: (condition) -> action :: skip fi
