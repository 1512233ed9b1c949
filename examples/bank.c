/*
 * A bank in which tellers move money while an auditor checks the books.
 *
 *     lockstat run -- build/examples/bank
 *
 * The tellers wait, but the auditor is to blame: it writes its report with the ledger locked.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    ACCOUNTS = 64,
    TELLERS = 4,
    OPENING_BALANCE = 1000,
    AUDITS = 100,
    AUDIT_REPORT_MICROSECONDS = 4000,
    BETWEEN_AUDITS_MICROSECONDS = 6000,
    TRANSFERS_PER_CUSTOMER = 50,
    BETWEEN_CUSTOMERS_MICROSECONDS = 100,
};

struct account {
    pthread_mutex_t lock;
    long balance;
};

static struct account *accounts[ACCOUNTS];

static pthread_mutex_t ledger_lock = PTHREAD_MUTEX_INITIALIZER;
static long ledger[ACCOUNTS];
static long ledger_entries;

static atomic_bool closed;

static struct account *open_account(void)
{
    struct account *account = calloc(1, sizeof *account);
    if (!account)
        abort();
    pthread_mutex_init(&account->lock, NULL);
    account->balance = OPENING_BALANCE;
    return account;
}

static void adjust_balance(struct account *account, long amount)
{
    pthread_mutex_lock(&account->lock);
    account->balance += amount;
    pthread_mutex_unlock(&account->lock);
}

static void record_transfer(int from, int to, long amount)
{
    pthread_mutex_lock(&ledger_lock);
    ledger[from] -= amount;
    ledger[to] += amount;
    ledger_entries++;
    pthread_mutex_unlock(&ledger_lock);
}

static void *teller(void *number)
{
    pthread_setname_np(pthread_self(), "teller");
    unsigned seed = (unsigned)(size_t)number;
    while (!closed) {
        for (int i = 0; i < TRANSFERS_PER_CUSTOMER; i++) {
            int from = rand_r(&seed) % ACCOUNTS;
            int to = rand_r(&seed) % ACCOUNTS;
            long amount = rand_r(&seed) % OPENING_BALANCE;
            adjust_balance(accounts[from], -amount);
            adjust_balance(accounts[to], amount);
            record_transfer(from, to, amount);
        }
        usleep(BETWEEN_CUSTOMERS_MICROSECONDS);
    }
    return NULL;
}

static bool audit(void)
{
    pthread_mutex_lock(&ledger_lock);
    long sum = 0;
    for (int i = 0; i < ACCOUNTS; i++)
        sum += ledger[i];
    usleep(AUDIT_REPORT_MICROSECONDS); /* stands for writing the report to a slow disk */
    pthread_mutex_unlock(&ledger_lock);
    return sum == 0;
}

int main(void)
{
    for (int i = 0; i < ACCOUNTS; i++)
        accounts[i] = open_account();
    pthread_t tellers[TELLERS];
    for (size_t i = 0; i < TELLERS; i++) {
        if (pthread_create(&tellers[i], NULL, teller, (void *)i) != 0)
            abort();
    }

    bool balanced = true;
    for (int i = 0; i < AUDITS; i++) {
        usleep(BETWEEN_AUDITS_MICROSECONDS);
        balanced &= audit();
    }
    closed = true;
    for (size_t i = 0; i < TELLERS; i++)
        pthread_join(tellers[i], NULL);

    for (int i = 0; i < ACCOUNTS; i++)
        balanced &= accounts[i]->balance == OPENING_BALANCE + ledger[i];
    printf("%ld transfers; the books %s\n", ledger_entries,
           balanced ? "balance" : "do NOT balance");
    return balanced ? EXIT_SUCCESS : EXIT_FAILURE;
}
