/* The lines that go under a row of a table. */
#ifndef CLI_VIEWS_DETAILS_H
#define CLI_VIEWS_DETAILS_H

#include "cli/util/table.h"
#include "cli/view.h"

/* The row's commonest stacks by the counter `weight`, or by calls if it has none of that. */
void note_stacks(struct table *table, const struct row *row, enum counter weight);
void note_histograms(struct table *table, const struct figures *figures);
/* Where a lock is waited for and held, and how it moved between biased, spinning and inflated. */
void note_lock(struct table *table, const struct row *row);

#define NO_NAME "?"

/* For a column: no template arguments, and for stripped code the nearest caller with a name. */
char *brief_name(const struct stack *stack);
/* The name, and the line if it is known. */
char *brief_place(const struct frame *place);
/* For a sentence: "ledger", or "the mutex made in open_account (bank.c:17)". */
char *brief_lock(const struct lock *lock);
/* The same for one lock of a group, which its address tells from the others. */
char *brief_lock_at(const struct call *call, uint64_t address);
/* One frame to a line, from the first that is no wrapper, with `label` before the first. */
void print_stack(FILE *out, const char *label, const struct stack *stack);

#endif
