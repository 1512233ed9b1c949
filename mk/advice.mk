# The program with planted faults, as C and as C++, with and without inlining.

PLANTED := $(BUILD)/tests/planted/faults
PLANTED_C := $(PLANTED)-c-O0 $(PLANTED)-c-O2
PLANTED_CXX := $(PLANTED)-cxx-O0 $(PLANTED)-cxx-O2

$(PLANTED_C): $(PLANTED)-c-O%: tests/planted/faults.c
	@mkdir -p $(@D)
	$(COMPILE) -g -O$* $< -o $@ -pthread

$(PLANTED_CXX): $(PLANTED)-cxx-O%: tests/planted/faults.c
	@mkdir -p $(@D)
	$(COMPILE_CXX) -g -O$* -x c++ $< -o $@ -pthread

$(BUILD)/tests/programs/hangs: PROGRAM_FLAGS += -g -fno-optimize-sibling-calls
test-build: $(PLANTED_C) $(PLANTED_CXX)
