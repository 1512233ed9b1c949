# One Criterion binary holds every suite in tests/*.c. The suites start the programs in
# tests/programs/, which are plain pthread programs that know nothing of the library.

TEST_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/*.c tests/support/*.c))
TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/programs/*.c)) \
                 $(patsubst %.cc,$(BUILD)/%,$(wildcard tests/programs/*.cc))

$(BUILD)/obj/tests/%.o: tests/%.c
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(BUILD)/tests/run: $(TEST_OBJECTS) $(BUILD)/obj/library/preload/layout.o
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) $^ -o $@ -lcriterion -ljansson -lm -pthread $(TEST_LIBS)

$(BUILD)/tests/programs/%: tests/programs/%.c
	@mkdir -p $(@D)
	$(COMPILE) $(PROGRAM_FLAGS) $< -o $@ -pthread $(PROGRAM_LIBS)

$(BUILD)/tests/programs/%: tests/programs/%.cc
	@mkdir -p $(@D)
	$(COMPILE_CXX) $(PROGRAM_FLAGS) $< -o $@ -pthread $(PROGRAM_LIBS)

test-build: all $(BUILD)/tests/run $(TEST_PROGRAMS)

# ONLY='suite/*' picks tests.
.PHONY: test
test: test-build
	$(BUILD)/tests/run --jobs $(or $(TEST_JOBS),2) $(if $(ONLY),--filter '$(ONLY)')
