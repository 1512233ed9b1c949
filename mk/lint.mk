# FILES='a.c b.h' narrows `make lint` and `make format`.

SOURCE_FOLDERS := $(wildcard scripts locks stats preload cli sync include tests bench examples)
FILES ?= $(shell find $(SOURCE_FOLDERS) -name '*.[ch]' -o -name '*.cc')
SCRIPTS = $(shell grep -rlE '^.!/.*\b(ba)?sh$$' .ci scripts $(wildcard packaging) $(SOURCE_FOLDERS))
# The analyser's own limit on the paths through one function would take most of the time that CI has.
TIDY_PATHS ?= 40000
TIDY_FLAGS += -Xclang -analyzer-config -Xclang max-nodes=$(TIDY_PATHS)
TIDY = xargs -r -P "$$(nproc)" -I{} clang-tidy --quiet {} -- -fno-caret-diagnostics $(PROJECT_CPPFLAGS) $(TIDY_FLAGS)

.PHONY: lint format
lint:
	clang-format --dry-run --Werror $(FILES)
	shellcheck $(SCRIPTS)
	@echo clang-tidy
	@printf '%s\n' $(filter %.c,$(FILES)) | $(TIDY) -std=gnu11
	@printf '%s\n' $(filter %.cc,$(FILES)) | $(TIDY) -std=gnu++20

format:
	clang-format -i $(FILES)
