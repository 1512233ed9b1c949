# The tests of the counts look for these programs' lines, whatever CFLAGS says.

$(BUILD)/tests/programs/known_%: PROGRAM_FLAGS += -g -fno-optimize-sibling-calls
