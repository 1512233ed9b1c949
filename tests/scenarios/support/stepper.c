#include "tests/scenarios/support/stepper.h"

#include <signal.h>
#include <sys/syscall.h>
#include <ucontext.h>

enum {
    TRAP_FLAG = 0x100,
    /* The cost is quadratic, so beyond the fast paths only some instructions are tried. */
    DENSE_STEPS = 64,
    SPARSE_GROWTH = 8,
    LAST_STEP = 500,
    FEWEST_STEPS = 8, /* no lock call is shorter: fewer means that stepping does not work */
};

static struct interruption *pending;
static int steps_taken;
static volatile sig_atomic_t stepping;

/* A trap while SIGTRAP is blocked would kill the process. */
static bool about_to_block_signals(const greg_t *registers)
{
    static const unsigned char syscall_instruction[] = {0x0f, 0x05};
    return registers[REG_RAX] == SYS_rt_sigprocmask &&
           memcmp((void *)registers[REG_RIP], syscall_instruction, sizeof syscall_instruction) == 0;
}

static void on_trap(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number, (void)info;
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    if (about_to_block_signals(registers))
        stepping = false;
    if (stepping && steps_taken++ >= pending->step) {
        pending->happened = true;
        stepping = pending->repeats && steps_taken < LAST_STEP;
        OK(pending->action(pending->object));
    }
    if (!stepping)
        registers[REG_EFL] &= ~(greg_t)TRAP_FLAG;
}

int call_interrupted(operation *call, void *object, struct interruption *interruption)
{
    struct sigaction action = {.sa_sigaction = on_trap, .sa_flags = SA_SIGINFO};
    OK(sigaction(SIGTRAP, &action, NULL));
    pending = interruption;
    steps_taken = 0;
    stepping = true;
    /* This function makes calls, so it keeps nothing below the stack pointer. */
    __asm__ volatile("pushfq; orq %0, (%%rsp); popfq" : : "i"(TRAP_FLAG) : "memory", "cc");
    int result = call(object);
    stepping = false;
    pending = NULL;
    return result;
}

void for_each_step(bool (*attempt)(int step, const void *context), const void *context)
{
    int step = 0;
    while (step < LAST_STEP && attempt(step, context))
        step += step < DENSE_STEPS ? 1 : 1 + (step - DENSE_STEPS) / SPARSE_GROWTH;
    CHECK(step >= FEWEST_STEPS);
}
