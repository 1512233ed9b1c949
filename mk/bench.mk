# The benchmarks and the runs under real programs; docs/benchmarks.md describes them.
# ARGS='…' goes to the tool, as in `make bench ARGS='-w queue'`.

BENCH := $(BUILD)/bench
BENCH_DRIVER_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard bench/driver/*.c))
BENCH_WORKLOAD_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard bench/workloads/*.c))
BENCH_SHIMS := $(BENCH)/glibc-adaptive.so $(BENCH)/nsync.so $(BENCH)/abseil.so
BENCH_GUESTS := $(patsubst bench/hosts/%.cc,$(BENCH)/%,$(wildcard bench/hosts/guests/*.cc))

$(BUILD)/obj/bench/%.o: bench/%.c
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(BENCH)/bench: $(BENCH_DRIVER_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) $^ -o $@ -lm

$(BENCH)/workload: $(BENCH_WORKLOAD_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) $^ -o $@ -pthread

# -fno-plt makes the step from a shim to its library as short as it can be.
$(BENCH)/nsync.so: SHIM_LIBS := -lnsync
$(BENCH)/%.so: bench/shims/%.c
	@mkdir -p $(@D)
	$(COMPILE) -shared -fPIC -fno-plt $(LDFLAGS) $< -o $@ $(SHIM_LIBS)

$(BENCH)/abseil.so: bench/shims/abseil.cc
	@mkdir -p $(@D)
	$(COMPILE_CXX) -shared -fPIC -fno-plt $(LDFLAGS) $< -o $@ -labsl_synchronization

$(BENCH)/guests/%: bench/hosts/guests/%.cc
	@mkdir -p $(@D)
	$(COMPILE_CXX) $(LDFLAGS) $< -o $@ -pthread

test-build: $(BENCH)/bench $(BENCH)/workload

.PHONY: bench bench-build bench-programs compat
bench-build: all $(BENCH)/bench $(BENCH)/workload $(BENCH_SHIMS)

bench:
	scripts/install-packages bench
	$(MAKE) bench-build
	$(BENCH)/bench --markdown $(BENCH)/workloads.md --chart $(BENCH)/workloads.svg $(ARGS)

bench-programs:
	scripts/install-packages compat
	$(MAKE) all $(BENCH)/bench
	BUILD=$(BUILD) $(BENCH)/bench --programs bench/hosts/suite --markdown $(BENCH)/programs.md $(ARGS)

# HOSTS='redis,*malloc*' and POLICIES=biased,native narrow it.
compat:
	scripts/install-packages compat
	$(MAKE) all $(BENCH_GUESTS)
	BUILD=$(BUILD) bench/hosts/compat '$(or $(HOSTS),*)' '$(or $(POLICIES),*)'
