/*
 * Checked access to the fields of an untrusted JSON object. A field that is absent or null gives
 * zero, "" or NULL. So does a bad one, and the first of those is noted in the reader.
 */
#ifndef CLI_MODEL_FIELDS_H
#define CLI_MODEL_FIELDS_H

#include "cli/util/error.h"

#include <jansson.h>
#include <stdint.h>

struct field_reader {
    const char *list; /* where we are, for messages; NULL at the top */
    size_t position;
    bool failed;
    struct error error;
};

void field_refuse(struct field_reader *reader, const char *key, const char *complaint);

/* NULL if the field is absent or null. */
json_t *field_get(json_t *object, const char *key);
json_t *field_of_type(struct field_reader *reader, json_t *object, const char *key, json_type type);
const char *field_text(struct field_reader *reader, json_t *object, const char *key);
bool field_flag(struct field_reader *reader, json_t *object, const char *key);
uint64_t field_number(struct field_reader *reader, json_t *object, const char *key, uint64_t most);
/* The same for an element of the array at `key`. */
uint64_t value_number(struct field_reader *reader, json_t *value, const char *key, uint64_t most);
uint64_t field_address(struct field_reader *reader, json_t *object, const char *key);
/* The place of the field's text among `names`. It may not be absent. */
size_t field_choice(struct field_reader *reader, json_t *object, const char *key,
                    const char *const *names, size_t count);

#endif
