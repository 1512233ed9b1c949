# `make fuzz` builds each tests/fuzz/NAME.c with libFuzzer, ASan and UBSan and runs it for
# FUZZ_SECONDS, seeded with tests/samples/NAME-*. `make fuzz-NAME` runs one. A target may call
# anything that is linked into the command. An input that fails is left in $(BUILD)/fuzz/.

FUZZ_SECONDS ?= 10
# 0 draws a new one for each run.
FUZZ_SEED ?= 0
FUZZ_CC ?= clang
FUZZ_FLAGS := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
FUZZ_COMPILE = $(FUZZ_CC) -std=gnu11 $(PROJECT_CPPFLAGS) $(CLI_CPPFLAGS) $(C_WARNINGS) \
               $(FUZZ_FLAGS) -fsanitize=fuzzer-no-link -MMD -MP
FUZZ_NAMES := $(basename $(notdir $(wildcard tests/fuzz/*.c)))
FUZZ_PROGRAMS := $(FUZZ_NAMES:%=$(BUILD)/fuzz/%)
FUZZ_OBJECTS := $(patsubst %.c,$(BUILD)/obj/fuzz/%.o,$(filter-out cli/main.c,$(CLI_SOURCES)))

$(BUILD)/obj/fuzz/%.o: %.c
	@mkdir -p $(@D)
	$(FUZZ_COMPILE) -c $< -o $@

$(BUILD)/obj/fuzz/command.a: $(FUZZ_OBJECTS)
	rm -f $@
	$(AR) qcs $@ $^

$(FUZZ_PROGRAMS): $(BUILD)/fuzz/%: $(BUILD)/obj/fuzz/tests/fuzz/%.o $(BUILD)/obj/fuzz/command.a
	@mkdir -p $(@D)
	$(FUZZ_CC) $(FUZZ_FLAGS) -fsanitize=fuzzer $^ -o $@ $(CLI_LIBS)

.PHONY: fuzz $(FUZZ_NAMES:%=fuzz-%)
fuzz: $(FUZZ_NAMES:%=fuzz-%)

$(FUZZ_NAMES:%=fuzz-%): fuzz-%: $(BUILD)/fuzz/%
	@mkdir -p $<.corpus
	$(foreach sample,$(wildcard tests/samples/$*-*),gzip -dcf $(sample) >$<.corpus/$(notdir $(sample));)
	$< -max_total_time=$(FUZZ_SECONDS) -seed=$(FUZZ_SEED) -timeout=20 -verbosity=0 \
	    -print_final_stats=1 -artifact_prefix=$<- $<.corpus
