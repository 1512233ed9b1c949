#include "cli/symbols/members.h"

#include "cli/util/memory.h"
#include "cli/util/text.h"

#include <dwarf.h>
#include <inttypes.h>
#include <stdlib.h>

enum {
    MOST_STEPS = 16
};

/* A walk from a variable down to a lock. */
struct walk {
    Dwarf_Die type;
    Dwarf_Word offset; /* within `type` */
    char *path;
};

static bool type_of(Dwarf_Die *die, Dwarf_Die *type)
{
    Dwarf_Attribute attribute;
    Dwarf_Die declared;
    return dwarf_formref_die(dwarf_attr_integrate(die, DW_AT_type, &attribute), &declared) &&
           dwarf_peel_type(&declared, type) == 0;
}

static Dwarf_Word size_of(Dwarf_Die *type)
{
    Dwarf_Word size;
    return dwarf_aggregate_size(type, &size) == 0 ? size : 0;
}

static void extend(struct walk *walk, char *step)
{
    char *longer = xprintf("%s%s", walk->path, step);
    free(walk->path);
    free(step);
    walk->path = longer;
}

/* An array of several dimensions gets one index, as if it were flat. */
static bool enter_array(struct walk *walk)
{
    Dwarf_Die element;
    Dwarf_Word size = type_of(&walk->type, &element) ? size_of(&element) : 0;
    if (size == 0)
        return false;
    extend(walk, xprintf("[%" PRIu64 "]", walk->offset / size));
    walk->offset %= size;
    walk->type = element;
    return true;
}

static bool enter_member(struct walk *walk)
{
    Dwarf_Die member, type;
    for (int end = dwarf_child(&walk->type, &member); end == 0;
         end = dwarf_siblingof(&member, &member)) {
        Dwarf_Attribute attribute;
        Dwarf_Word start;
        if (dwarf_formudata(dwarf_attr(&member, DW_AT_data_member_location, &attribute), &start) !=
                0 ||
            start > walk->offset || !type_of(&member, &type) || size_of(&type) <= 1 ||
            walk->offset - start >= size_of(&type))
            continue;
        /* A member says nothing if it is all that its class holds, or is the standard library's. */
        const char *name = dwarf_diename(&member);
        if (name && size_of(&type) < size_of(&walk->type) && !text_starts_with(name, "_M_") &&
            !text_starts_with(name, "__"))
            extend(walk, xprintf(".%s", name));
        walk->offset -= start;
        walk->type = type;
        return true;
    }
    return false;
}

/* glibc's locks are unions, or for a spinlock a number. */
static bool has_arrived(struct walk *walk)
{
    int tag = dwarf_tag(&walk->type);
    return tag != DW_TAG_array_type && tag != DW_TAG_structure_type && tag != DW_TAG_class_type;
}

char *member_path(Dwarf_Die *variable, Dwarf_Word offset)
{
    struct walk walk = {.offset = offset, .path = xstrdup("")};
    bool on_track = type_of(variable, &walk.type);
    for (int steps = 0; on_track && !has_arrived(&walk); steps++) {
        bool is_array = dwarf_tag(&walk.type) == DW_TAG_array_type;
        on_track = steps < MOST_STEPS && (is_array ? enter_array(&walk) : enter_member(&walk));
    }
    if (on_track && walk.offset == 0)
        return walk.path;
    free(walk.path);
    return NULL;
}
