#ifndef TESTS_PROGRAMS_KNOWN_COUNTS_H
#define TESTS_PROGRAMS_KNOWN_COUNTS_H

enum {
    THREADS = 3,
    GENERATIONS = 2, /* the second takes over the areas of the first */
    ROUNDS = 5000,
    WRITE_EVERY = 50,
    WARM_UP = 1000000,
    FEW = 7,
    MANY_LOCKS = 150,
    FAILED_TRIES = 1234,
};

#endif
