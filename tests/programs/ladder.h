#ifndef TESTS_PROGRAMS_LADDER_H
#define TESTS_PROGRAMS_LADDER_H

enum {
    STREAK = 1000,
    MANY_OWNERS = 200,
    CROWD = 4,
};

#endif
