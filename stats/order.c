#include "stats/order.h"

#include "stats/catalog.h"
#include "stats/groups.h"
#include "stats/holds.h"

static void record_pair(const struct stats_call *call, const struct held *held, uint32_t serial)
{
    struct stats_thread *thread = call->thread;
    struct order_name order = {
        .contexts = {{held->mark & ID_MASK, held->stack, held->group}, call->context},
        .tid = (uint64_t)thread->record->figures.tid,
        .locks = {(uintptr_t)held_lock(held), (uintptr_t)call->lock},
        .serials = {hold_detail(thread, held)->serial, serial},
        .shared = {(held->mark & MARK_READER) != 0, call->kind == STATS_READ},
    };
    uint32_t id = catalog_add(RECORD_ORDER, &order, sizeof order);
    if (!id || !catalog_publish(thread->segment, id))
        segment_leave_out(thread->segment, LEFT_OUT_ORDERS);
}

void order_record(const struct stats_call *call)
{
    uint32_t serial = lock_serial(call->note);
    for (uint32_t i = 0; i < call->thread->overflow_end; i++) {
        const struct held *held = &call->thread->record->held[i];
        if (held_word(held) & HELD_DETAILED && held_lock(held) && held_lock(held) != call->lock)
            record_pair(call, held, serial);
    }
}
