# What ab (patterns) and top (the screen) link, and the part of ab that the tests call directly.

CLI_LIBS += -lpcre2-8 $(shell pkg-config --libs ncursesw 2>/dev/null || echo -lncursesw) -pthread

$(BUILD)/tests/run: $(BUILD)/obj/command/cli/ab/statistics.o
