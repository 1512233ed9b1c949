# `make` builds the library and the command; `make test` runs the tests.
# Each part keeps its rules in a file under mk/.

VERSION := 1.0.0
BUILD ?= build

CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wundef -Wvla $(if $(WERROR),-Werror)
C_WARNINGS := $(WARNINGS) -Wstrict-prototypes -Wmissing-prototypes -Wold-style-definition
PROJECT_CPPFLAGS := -I. -Iinclude -D_GNU_SOURCE -DLOCKSTAT_VERSION='"$(VERSION)"'
COMPILE = $(CC) -std=gnu11 $(PROJECT_CPPFLAGS) $(CPPFLAGS) $(C_WARNINGS) $(CFLAGS) -MMD -MP
COMPILE_CXX = $(CXX) -std=gnu++20 $(PROJECT_CPPFLAGS) $(CPPFLAGS) $(WARNINGS) $(CXXFLAGS) -MMD -MP

.PHONY: all clean test-build
all:

# A part adds its products to `all`, and what its tests need to `test-build`.
include $(sort $(wildcard mk/*.mk))

clean:
	rm -rf $(BUILD)

.DELETE_ON_ERROR:
-include $(shell find $(BUILD) -name '*.d' -type f 2>/dev/null)
