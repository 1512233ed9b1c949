# The HTML page, which is built into the command, and the libraries of the exports.

CLI_LIBS += -lmicrohttpd -lz -pthread

# In the order in which they run.
PAGE_SCRIPTS := $(addprefix cli/formats/page/, \
    dom.js data.js histogram.js details.js ranking.js flame.js pairs.js main.js)

$(BUILD)/page/page.js: $(PAGE_SCRIPTS)
$(BUILD)/page/page.css: cli/formats/page/style.css
$(BUILD)/page/page.js $(BUILD)/page/page.css:
	@mkdir -p $(@D)
	cat $^ >$@

# For .incbin, gcc's assembler needs the first -I and clang's the second.
PAGE_OBJECTS := $(foreach build,command fuzz,$(BUILD)/obj/$(build)/cli/formats/html.o)
$(PAGE_OBJECTS): $(BUILD)/page/page.js $(BUILD)/page/page.css
$(PAGE_OBJECTS): CLI_CPPFLAGS += -Wa,-I$(BUILD)/page -I$(BUILD)/page -fno-lto

.PHONY: lint-page
lint: lint-page
lint-page:
	tsc --allowJs --checkJs --noEmit --strict --noUnusedLocals --target es2021 --lib es2021,dom \
	    --typeRoots cli/formats/page $(PAGE_SCRIPTS)
