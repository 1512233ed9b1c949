#include "cli/symbols/dwarf.h"

#include "cli/symbols/names.h"
#include "cli/symbols/ranges.h"
#include "cli/util/map.h"

#include <dwarf.h>
#include <stdlib.h>
#include <string.h>

#define NO_CALLER SIZE_MAX

enum {
    DEEPEST_NESTING = 256
};

/* A function's code, or one inlined copy of it. */
struct body {
    Dwarf_Die die;
    size_t caller;
};

struct unit {
    Dwarf_Die die;
    Dwarf_Die tree; /* the same, unless the unit was split out into a .dwo file */
    bool indexed;
    struct body *bodies;
    size_t body_count;
    struct ranges body_ranges;
};

struct dwarf_index {
    Dwarf *dwarf;
    struct map variables; /* an address in the program -> that of its DIE */
    struct unit *units;
    size_t unit_count;
    struct ranges unit_ranges; /* clang writes no .debug_aranges, which libdw would need */
    struct map owners;         /* a DIE's address -> that of the namespace or class around it */
};

static bool add_ranges(struct ranges *ranges, Dwarf_Die *die, size_t value)
{
    size_t before = ranges->count;
    Dwarf_Addr base, start, end;
    for (ptrdiff_t at = 0; (at = dwarf_ranges(die, at, &base, &start, &end)) > 0;) {
        if (start > 1) /* the linker leaves 0 or 1 for code that it dropped */
            ranges_add(ranges, start, end, value);
    }
    return ranges->count > before;
}

struct dwarf_index *dwarf_index_new(Dwarf *dwarf)
{
    struct dwarf_index *index = xcalloc(1, sizeof *index);
    index->dwarf = dwarf;
    struct unit unit = {0};
    uint8_t type;
    for (Dwarf_CU *cu = NULL;
         dwarf_get_units(dwarf, cu, &cu, NULL, &type, &unit.die, &unit.tree) == 0;) {
        if (type != DW_UT_skeleton || !unit.tree.addr)
            unit.tree = unit.die;
        if (unit.die.addr && add_ranges(&index->unit_ranges, &unit.die, index->unit_count))
            *APPEND(index->units, index->unit_count) = unit;
    }
    ranges_sort(&index->unit_ranges);
    return index;
}

void dwarf_index_free(struct dwarf_index *index)
{
    if (!index)
        return;
    for (size_t i = 0; i < index->unit_count; i++) {
        free(index->units[i].bodies);
        ranges_free(&index->units[i].body_ranges);
    }
    free(index->units);
    ranges_free(&index->unit_ranges);
    map_free(&index->owners);
    map_free(&index->variables);
    free(index);
}

static bool is_class(int tag)
{
    return tag == DW_TAG_class_type || tag == DW_TAG_structure_type || tag == DW_TAG_union_type;
}

static void index_variable(struct dwarf_index *index, Dwarf_Die *die)
{
    Dwarf_Attribute location, indexed;
    Dwarf_Op *steps;
    size_t count;
    if (!dwarf_attr(die, DW_AT_location, &location) ||
        dwarf_whatform(&location) != DW_FORM_exprloc ||
        dwarf_getlocation(&location, &steps, &count) != 0 || count != 1)
        return;
    Dwarf_Addr address = steps->number;
    if (steps->atom == DW_OP_addr ||
        (steps->atom == DW_OP_addrx && dwarf_getlocation_attr(&location, steps, &indexed) == 0 &&
         dwarf_formaddr(&indexed, &address) == 0))
        *map_at(&index->variables, &address, sizeof address) = (uintptr_t)die->addr;
}

bool dwarf_index_variable(struct dwarf_index *index, Dwarf_Addr address, Dwarf_Die *variable)
{
    void *die = (void *)map_get(&index->variables, &address, sizeof address);
    return die && dwarf_die_addr_die(index->dwarf, die, variable);
}

static void index_children(struct dwarf_index *index, struct unit *unit, Dwarf_Die *parent,
                           const Dwarf_Die *owner, size_t caller, int depth)
{
    Dwarf_Die die;
    if (depth > DEEPEST_NESTING || dwarf_child(parent, &die) != 0)
        return;
    do {
        int tag = dwarf_tag(&die);
        bool is_owner = tag == DW_TAG_namespace || tag == DW_TAG_subprogram || is_class(tag);
        bool inlined = tag == DW_TAG_inlined_subroutine;
        if (tag == DW_TAG_variable)
            index_variable(index, &die);
        if (!is_owner && !inlined && tag != DW_TAG_lexical_block && tag != DW_TAG_module)
            continue;
        if (is_owner && owner && !dwarf_hasattr(&die, DW_AT_linkage_name))
            *map_at(&index->owners, &die.addr, sizeof die.addr) = (uintptr_t)owner->addr;
        size_t body = caller;
        if ((inlined || tag == DW_TAG_subprogram) &&
            add_ranges(&unit->body_ranges, &die, unit->body_count)) {
            body = unit->body_count;
            *APPEND(unit->bodies, unit->body_count) =
                (struct body){die, inlined ? caller : NO_CALLER};
        }
        index_children(index, unit, &die, is_owner ? &die : owner, body, depth + 1);
    } while (dwarf_siblingof(&die, &die) == 0);
}

static const char *string_of(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}

static Dwarf_Word number_of(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    Dwarf_Word value;
    return dwarf_formudata(dwarf_attr(die, name, &attribute), &value) == 0 ? value : 0;
}

static Dwarf_Die declaration_of(Dwarf_Die die)
{
    Dwarf_Attribute link;
    Dwarf_Die next;
    for (int hops = 0; hops < DEEPEST_NESTING; hops++) {
        if (!(dwarf_attr(&die, DW_AT_abstract_origin, &link) ||
              dwarf_attr(&die, DW_AT_specification, &link)) ||
            !dwarf_formref_die(&link, &next))
            break;
        die = next;
    }
    return die;
}

/* gcc gives no mangled name to what is local to a file, so that is put together from its owners. */
static char *qualified_name(const struct dwarf_index *index, Dwarf_Die *die, int depth)
{
    const char *symbol = string_of(die, DW_AT_linkage_name);
    if (symbol && symbol[0] == '_' && (symbol[1] == 'Z' || symbol[1] == 'R'))
        return name_demangle(symbol);
    const char *name = string_of(die, DW_AT_name);
    if (!name && depth == 0)
        return NULL;
    if (!name)
        name = dwarf_tag(die) == DW_TAG_namespace ? "(anonymous namespace)" : "{lambda}";

    Dwarf_Die declaration = declaration_of(*die);
    void *address = (void *)map_get(&index->owners, &declaration.addr, sizeof declaration.addr);
    Dwarf_Die owner;
    if (!address || depth > DEEPEST_NESTING ||
        !dwarf_die_addr_die(dwarf_cu_getdwarf(declaration.cu), address, &owner))
        return xstrdup(name);
    char *prefix = qualified_name(index, &owner, depth + 1);
    char *whole = xprintf("%s::%s", prefix, name);
    free(prefix);
    return whole;
}

static char *full_path(struct unit *unit, const char *file)
{
    if (!file)
        return NULL;
    const char *folder = string_of(&unit->die, DW_AT_comp_dir);
    if (file[0] == '/' || !folder || folder[0] != '/')
        return xstrdup(file);
    return xprintf("%s/%s", folder, file + (strncmp(file, "./", 2) == 0 ? 2 : 0));
}

static struct source_line line_of_address(struct unit *unit, Dwarf_Addr address)
{
    struct source_line found = {0};
    Dwarf_Line *line = dwarf_getsrc_die(&unit->die, address);
    if (line && dwarf_lineno(line, &found.line) == 0)
        found.file = full_path(unit, dwarf_linesrc(line, NULL, NULL));
    return found;
}

static struct source_line line_of_call(struct unit *unit, Dwarf_Die *inlined)
{
    struct source_line found = {.line = (int)number_of(inlined, DW_AT_call_line)};
    Dwarf_Files *files;
    if (dwarf_getsrcfiles(&unit->die, &files, NULL) == 0)
        found.file =
            full_path(unit, dwarf_filesrc(files, number_of(inlined, DW_AT_call_file), NULL, NULL));
    return found;
}

size_t dwarf_index_lines(struct dwarf_index *index, Dwarf_Addr address, struct source_line **lines)
{
    *lines = NULL;
    const struct range *range = ranges_find(&index->unit_ranges, address);
    if (!range)
        return 0;
    struct unit *unit = &index->units[range->value];
    if (!unit->indexed) {
        index_children(index, unit, &unit->tree, NULL, NO_CALLER, 0);
        ranges_sort(&unit->body_ranges);
        unit->indexed = true;
    }

    size_t count = 0;
    *APPEND(*lines, count) = line_of_address(unit, address);
    range = ranges_find(&unit->body_ranges, address);
    for (size_t at = range ? range->value : NO_CALLER; at != NO_CALLER;) {
        struct body *body = &unit->bodies[at];
        (*lines)[count - 1].function = qualified_name(index, &body->die, 0);
        at = body->caller;
        if (at != NO_CALLER)
            *APPEND(*lines, count) = line_of_call(unit, &body->die);
    }
    return count;
}
