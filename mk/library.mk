# liblockstat.so. Other parts add to LIBRARY_EXTRA_OBJECTS.

LIBRARY_SOURCES := $(wildcard locks/*.c preload/*.c) \
                   $(filter-out stats/read%,$(wildcard stats/*.c))
LIBRARY_OBJECTS := $(patsubst %.c,$(BUILD)/obj/library/%.o,$(LIBRARY_SOURCES))
# A cancellation unwinds through our frames from any instruction, so all of them need tables.
LIBRARY_CFLAGS := -fPIC -fvisibility=hidden -fasynchronous-unwind-tables -fno-plt
# Binding at load keeps the loader out of lock calls; nodelete, because threads keep our state.
LIBRARY_LDFLAGS := -shared -Wl,-soname,liblockstat.so -Wl,--version-script=preload/exports.map \
                   -Wl,-z,defs,-z,now,-z,nodelete,--gc-sections
# Every process pays for these: the start files' hooks and lookups, and two more mappings.
LIBRARY_LDFLAGS += -nostartfiles -Wl,-z,noseparate-code

# Where a quick path starts within a cache line moves its cost by a tenth.
$(BUILD)/obj/library/preload/%.o: LIBRARY_CFLAGS += -falign-functions=64

$(BUILD)/obj/library/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(LIBRARY_CFLAGS) -c $< -o $@

$(BUILD)/liblockstat.so: $(LIBRARY_OBJECTS) $(LIBRARY_EXTRA_OBJECTS) preload/exports.map
	$(CC) $(CFLAGS) $(LDFLAGS) $(LIBRARY_LDFLAGS) $(filter %.o,$^) -o $@

all: $(BUILD)/liblockstat.so
