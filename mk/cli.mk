# The `lockstat` command. Other parts add libraries to CLI_LIBS.

CLI_SOURCES := $(sort $(shell find cli -name '*.c')) \
               $(wildcard stats/read*.c stats/common*.c locks/platform.c locks/cpus.c preload/options.c)
CLI_OBJECTS := $(patsubst %.c,$(BUILD)/obj/command/%.o,$(CLI_SOURCES))
CLI_LIBS += -ldw -lelf -ljansson -liberty -lm

$(BUILD)/obj/command/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(CLI_CPPFLAGS) -c $< -o $@

$(BUILD)/lockstat: $(CLI_OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -o $@ $(CLI_LIBS)

all: $(BUILD)/lockstat

# Names must be right with and without inlining, whatever CXXFLAGS says.
WRAPPED := $(BUILD)/tests/programs/wrapped-O0 $(BUILD)/tests/programs/wrapped-O2
$(WRAPPED): $(BUILD)/tests/programs/wrapped-O%: tests/programs/wrapped.cc
	@mkdir -p $(@D)
	$(COMPILE_CXX) -g -O$* $< -o $@ -pthread

$(BUILD)/tests/programs/puppet: PROGRAM_FLAGS += -g
test-build: $(WRAPPED)
