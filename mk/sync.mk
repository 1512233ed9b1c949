# liblockstat-sync, its examples, its tests and its benchmark; docs/sync.md describes them.

SYNC_SONAME := liblockstat-sync.so.1
SYNC_OBJECTS := $(patsubst %.c,$(BUILD)/obj/sync-library/%.o,$(wildcard sync/*.c locks/*.c))
SYNC_ARCHIVE := $(BUILD)/liblockstat-sync.a
OBJCOPY ?= objcopy

# Public objects are opaque words that we use as our own structs. objcopy needs machine code.
$(BUILD)/obj/sync-library/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(LIBRARY_CFLAGS) -fno-strict-aliasing -fno-lto -c $< -o $@

# nodelete, because locks name the thread records that it holds.
$(BUILD)/$(SYNC_SONAME): $(SYNC_OBJECTS) sync/exports.map
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(SYNC_SONAME) \
	    -Wl,--version-script=sync/exports.map,-z,defs,-z,now,-z,nodelete $(SYNC_OBJECTS) -o $@

$(BUILD)/liblockstat-sync.so: $(BUILD)/$(SYNC_SONAME)
	ln -sf $(SYNC_SONAME) $@

# One object, in which names such as `park` are local and cannot clash with the program's.
$(BUILD)/obj/sync-library/lockstat-sync.o: $(SYNC_OBJECTS)
	$(CC) -r -nostdlib $^ -o $@
	$(OBJCOPY) --localize-hidden $@

$(SYNC_ARCHIVE): $(BUILD)/obj/sync-library/lockstat-sync.o
	rm -f $@
	$(AR) rcs $@ $<

$(BUILD)/lockstat-sync.pc: sync/lockstat-sync.pc.in Makefile
	@mkdir -p $(@D)
	sed 's/@VERSION@/$(VERSION)/' $< >$@

all: $(BUILD)/liblockstat-sync.so $(SYNC_ARCHIVE) $(BUILD)/lockstat-sync.pc

INSTALL_FILES += 644:include/lockstat/sync.h:include/lockstat/sync.h \
    644:$(SYNC_ARCHIVE):lib/liblockstat-sync.a \
    644:$(BUILD)/$(SYNC_SONAME):lib/$(SYNC_SONAME) \
    644:$(BUILD)/lockstat-sync.pc:lib/pkgconfig/lockstat-sync.pc
INSTALL_LINKS += $(SYNC_SONAME):lib/liblockstat-sync.so

SYNC_SCENARIO_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/sync/*.c))

$(BUILD)/tests/sync/scenarios: $(SYNC_SCENARIO_OBJECTS) \
        $(BUILD)/obj/tests/scenarios/support/scenario.o $(SYNC_ARCHIVE)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) $^ -o $@ -pthread

test-build: $(BUILD)/tests/sync/scenarios

SYNC_BENCH := $(BUILD)/bench/sync

$(SYNC_BENCH)/bench: $(BUILD)/obj/bench/sync/main.o \
        $(patsubst %,$(BUILD)/obj/bench/driver/%.o,child confine statistics support)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) $^ -o $@ -lm

# Shared, as glibc is.
$(SYNC_BENCH)/workloads: bench/sync/workloads.cc $(BUILD)/liblockstat-sync.so
	@mkdir -p $(@D)
	$(COMPILE_CXX) $(LDFLAGS) $< -o $@ -pthread -L$(BUILD) -llockstat-sync '-Wl,-rpath,$$ORIGIN/../..'

$(SYNC_BENCH)/Peers.class: bench/sync/Peers.java
	javac -Xlint:all -d $(@D) $<

test-build: $(SYNC_BENCH)/bench $(SYNC_BENCH)/workloads

# ARGS='lock,queue 3' picks workloads and the number of runs.
.PHONY: bench-sync
bench-sync:
	command -v javac >/dev/null || scripts/install-packages bench-sync
	$(MAKE) $(addprefix $(SYNC_BENCH)/,bench workloads Peers.class)
	$(SYNC_BENCH)/bench $(SYNC_BENCH) $(ARGS)
