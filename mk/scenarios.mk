# Each file in tests/scenarios/ is a program of plain pthread scenarios, which the suites run on
# glibc and under every policy. See tests/scenarios/support/scenario.h.

SCENARIO_SUPPORT := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/scenarios/support/*.c))
SCENARIO_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/scenarios/*.c))
SCENARIO_PLUGINS := $(BUILD)/tests/scenarios/even.so $(BUILD)/tests/scenarios/odd.so

# Bound at start, or single-stepping a first call would step through the loader instead.
$(SCENARIO_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/%.o $(SCENARIO_SUPPORT)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) $^ -o $@ -pthread -rdynamic -Wl,-z,now

$(SCENARIO_PLUGINS): $(BUILD)/tests/scenarios/%.so: tests/scenarios/plugin/plugin.c
	@mkdir -p $(@D)
	$(COMPILE) -DNAME=$* -fPIC -shared $< -o $@ -pthread

.PHONY: scenarios
scenarios: $(SCENARIO_PROGRAMS) $(SCENARIO_PLUGINS)
test-build: scenarios
