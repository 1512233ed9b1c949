#include "cli/util/protobuf.h"

#include "cli/util/memory.h"

#include <stdlib.h>

enum wire_type {
    WIRE_VARINT = 0,
    WIRE_BYTES = 2,
};

enum {
    WIRE_TYPE_BITS = 3,
    VARINT_BITS = 7,
    VARINT_MORE = 1 << VARINT_BITS,
};

static void put_byte(struct protobuf *message, unsigned char byte)
{
    *APPEND(message->bytes, message->size) = byte;
}

void protobuf_varint(struct protobuf *message, uint64_t value)
{
    for (; value >= VARINT_MORE; value >>= VARINT_BITS)
        put_byte(message, (unsigned char)(value | VARINT_MORE));
    put_byte(message, (unsigned char)value);
}

static void put_key(struct protobuf *message, unsigned field, enum wire_type type)
{
    protobuf_varint(message, field << WIRE_TYPE_BITS | type);
}

void protobuf_number(struct protobuf *message, unsigned field, uint64_t value)
{
    if (value == 0)
        return;
    put_key(message, field, WIRE_VARINT);
    protobuf_varint(message, value);
}

void protobuf_bytes(struct protobuf *message, unsigned field, const void *bytes, size_t size)
{
    put_key(message, field, WIRE_BYTES);
    protobuf_varint(message, size);
    for (size_t i = 0; i < size; i++)
        put_byte(message, ((const unsigned char *)bytes)[i]);
}

void protobuf_nest(struct protobuf *message, unsigned field, struct protobuf *inner)
{
    protobuf_bytes(message, field, inner->bytes, inner->size);
    free(inner->bytes);
    *inner = (struct protobuf){0};
}
