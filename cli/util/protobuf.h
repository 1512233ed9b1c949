/* Writes protocol buffers: numbers, byte strings and nested messages. */
#ifndef CLI_UTIL_PROTOBUF_H
#define CLI_UTIL_PROTOBUF_H

#include <stddef.h>
#include <stdint.h>

/* All zeroes is an empty message. Free `bytes` when done. */
struct protobuf {
    unsigned char *bytes;
    size_t size;
};

/* A number with no field: one element of a packed list. */
void protobuf_varint(struct protobuf *message, uint64_t value);
/* Leaves out a zero, which is what a reader takes a missing field for. */
void protobuf_number(struct protobuf *message, unsigned field, uint64_t value);
void protobuf_bytes(struct protobuf *message, unsigned field, const void *bytes, size_t size);
/* Moves `inner`, a message or a packed list, into a field, and leaves it empty. */
void protobuf_nest(struct protobuf *message, unsigned field, struct protobuf *inner);

#endif
