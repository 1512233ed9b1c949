# Each examples/NAME.c is a plain pthread program. `make demo` shows a report on one of them.

EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard examples/*.c))

$(BUILD)/examples/%: examples/%.c
	@mkdir -p $(@D)
	$(COMPILE) -g $(LDFLAGS) $< -o $@ -pthread $(EXAMPLE_LIBS)

.PHONY: examples demo
examples: $(EXAMPLES)
test-build: examples

demo: all $(BUILD)/examples/bank
	$(BUILD)/lockstat run -- $(BUILD)/examples/bank
