# The stress harness and the library with its fault hooks, built once for each flavour: see
# docs/testing.md. `make soak DURATION=600` runs them for that many seconds.

STRESS_FLAGS_plain :=
STRESS_FLAGS_asan := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all -DADDRESS_SANITIZER
STRESS_FLAGS_tsan := -O1 -fsanitize=thread -DTHREAD_SANITIZER

STRESS_HARNESS_SOURCES := $(sort $(shell find tests/stress -name '*.c')) \
                          $(wildcard locks/*.c sync/*.c) preload/options.c
# The reader, and the files of stats/ that have no hook, come from the ordinary build.
STRESS_READER_OBJECTS := $(filter $(BUILD)/obj/command/stats/%,$(CLI_OBJECTS))
STRESS_UNHOOKED := $(shell grep -L locks/fault.h $(filter stats/%,$(LIBRARY_SOURCES)))
STRESS_PLAIN_OBJECTS := $(STRESS_UNHOOKED:%.c=$(BUILD)/obj/library/%.o)
# Without the library's dlsym, which ASan would call before its own checks can run.
STRESS_LIBRARY_SOURCES := $(filter-out $(STRESS_UNHOOKED) preload/loader.c,$(LIBRARY_SOURCES))

# The library is left to find the hooks, and a sanitizer's run time, in the harness.
define stress_flavour
$(BUILD)/obj/stress-$1/%.o: %.c
	@mkdir -p $$(@D)
	$$(COMPILE) -DLOCKSTAT_FAULTS $$(STRESS_FLAGS_$1) $$(LIBRARY_CFLAGS) $$(STRESS_VISIBILITY) \
	    -c $$< -o $$@

$(BUILD)/obj/stress-$1/tests/%.o: STRESS_VISIBILITY := -fvisibility=default

$(BUILD)/stress/$1/harness: $(STRESS_HARNESS_SOURCES:%.c=$(BUILD)/obj/stress-$1/%.o) \
                            $(STRESS_READER_OBJECTS)
	@mkdir -p $$(@D)
	$$(CC) $$(LDFLAGS) $$(STRESS_FLAGS_$1) -rdynamic $$^ -o $$@ -pthread -lm

$(BUILD)/stress/$1/liblockstat.so: $(STRESS_LIBRARY_SOURCES:%.c=$(BUILD)/obj/stress-$1/%.o) \
        $(BUILD)/obj/stress-$1/tests/stress/records.o $(STRESS_PLAIN_OBJECTS) \
        $(LIBRARY_EXTRA_OBJECTS) preload/exports.map
	@mkdir -p $$(@D)
	$$(CC) $$(LDFLAGS) $$(LIBRARY_LDFLAGS) -Wl,-z,undefs $$(filter %.o,$$^) -o $$@
endef
$(foreach flavour,plain asan tsan,$(eval $(call stress_flavour,$(flavour))))

.PHONY: stress-plain stress-build soak
stress-plain: $(BUILD)/stress/plain/harness $(BUILD)/stress/plain/liblockstat.so
stress-build: stress-plain $(BUILD)/stress/asan/harness $(BUILD)/stress/asan/liblockstat.so \
              $(BUILD)/stress/tsan/harness

# The sanitized builds add no warning, so they are made only when their tests are to run.
test-build: stress-plain
test: $(if $(filter-out stress%,$(ONLY)),,stress-build)

DURATION ?= 600
soak: stress-build
	tests/stress/run $(BUILD) soak $(DURATION) $(SEED)
