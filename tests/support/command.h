/* Runs shell commands for the tests, each in its own session and with a deadline. */
#ifndef TESTS_SUPPORT_COMMAND_H
#define TESTS_SUPPORT_COMMAND_H

struct command_result {
    int status; /* the exit code, or 128 + the signal */
    char *out;  /* both live until the test's process ends */
    char *err;
};

enum {
    POLICY_COUNT = 5
};
extern const char *const policies[POLICY_COUNT];

/* Absolute paths. The scratch folder is this test's own, and is removed when the test ends. */
const char *build_folder(void);
const char *source_folder(void);
const char *scratch_folder(void);

/*
 * Runs a bash command in the scratch folder, and fails the test if it outlives the deadline.
 * The command sees $BUILD, $SOURCE, $SCRATCH, $LIB (liblockstat.so), $CLI (lockstat) and
 * $PROGRAMS, and a $LOCKSTAT_DIR that keeps its segments apart from every other test's.
 */
struct command_result run_command(int deadline_seconds, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The same, and fails the test, showing the output, unless the status is 0. */
struct command_result run_ok(int deadline_seconds, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
