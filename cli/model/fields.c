#include "cli/model/fields.h"

#include <stdlib.h>
#include <string.h>

void field_refuse(struct field_reader *reader, const char *key, const char *complaint)
{
    if (reader->failed)
        return;
    reader->failed = true;
    if (reader->list)
        fail(&reader->error, "%s[%zu]%s%s %s", reader->list, reader->position, *key ? "." : "", key,
             complaint);
    else
        fail(&reader->error, "%s %s", key, complaint);
}

json_t *field_get(json_t *object, const char *key)
{
    json_t *value = json_object_get(object, key);
    return json_is_null(value) ? NULL : value;
}

json_t *field_of_type(struct field_reader *reader, json_t *object, const char *key, json_type type)
{
    json_t *value = field_get(object, key);
    if (!value || json_typeof(value) == type)
        return value;
    field_refuse(reader, key,
                 type == JSON_STRING  ? "is not a string"
                 : type == JSON_ARRAY ? "is not an array"
                                      : "is not an object");
    return NULL;
}

const char *field_text(struct field_reader *reader, json_t *object, const char *key)
{
    json_t *value = field_of_type(reader, object, key, JSON_STRING);
    return value ? json_string_value(value) : "";
}

bool field_flag(struct field_reader *reader, json_t *object, const char *key)
{
    json_t *value = field_get(object, key);
    if (value && !json_is_boolean(value))
        field_refuse(reader, key, "is not true or false");
    return json_is_true(value);
}

uint64_t value_number(struct field_reader *reader, json_t *value, const char *key, uint64_t most)
{
    if (json_is_integer(value) && json_integer_value(value) >= 0 &&
        (uint64_t)json_integer_value(value) <= most)
        return (uint64_t)json_integer_value(value);
    /* jq and JavaScript write large whole numbers as 1.7e+18. */
    double real = json_is_real(value) ? json_real_value(value) : -1;
    if (real >= 0 && real < (double)INT64_MAX && (double)(uint64_t)real == real &&
        (uint64_t)real <= most)
        return (uint64_t)real;
    field_refuse(reader, key,
                 json_is_number(value) ? "is not a whole number in range" : "is not a number");
    return 0;
}

uint64_t field_number(struct field_reader *reader, json_t *object, const char *key, uint64_t most)
{
    json_t *value = field_get(object, key);
    return value ? value_number(reader, value, key, most) : 0;
}

uint64_t field_address(struct field_reader *reader, json_t *object, const char *key)
{
    const char *text = field_text(reader, object, key);
    if (!*text)
        return 0;
    size_t digits = strncmp(text, "0x", 2) == 0 ? strspn(text + 2, "0123456789abcdefABCDEF") : 0;
    if (digits > 0 && digits <= 2 * sizeof(uint64_t) && !text[2 + digits])
        return strtoull(text, NULL, 16);
    field_refuse(reader, key, "is not an address such as \"0x1a2b\"");
    return 0;
}

size_t field_choice(struct field_reader *reader, json_t *object, const char *key,
                    const char *const *names, size_t count)
{
    const char *text = field_text(reader, object, key);
    for (size_t i = 0; i < count; i++) {
        if (strcmp(text, names[i]) == 0)
            return i;
    }
    field_refuse(reader, key, *text ? "is not one that this lockstat knows" : "is missing");
    return 0;
}
