# Programs for tests/loader.c, tests/unwind.c and tests/heap.c.

HOSTING := $(BUILD)/tests/hosting
HOSTING_HEADERS := $(wildcard tests/hosting/*.h stats/unwind*.h) stats/annex.h locks/platform.h
HOSTING_COMPILE = mkdir -p $(@D) && $(filter-out -MMD -MP,$(COMPILE)) $(filter %.c %.o,$^) -o $@ -pthread

# The library hides its unwinder and its heap, so these two programs have their own copies.
HOSTING_PARTS := tests/hosting/watchful.c stats/annex.c locks/platform.c $(HOSTING_HEADERS)

$(HOSTING)/unwind_host: tests/hosting/unwind_host.c $(wildcard stats/unwind*.c) \
                        stats/private_library.c stats/elf_dynamic.c $(HOSTING_PARTS)
	$(HOSTING_COMPILE) -Wl,-z,now

$(HOSTING)/heap_host: tests/hosting/heap_host.c $(wildcard stats/heap*.c) $(HEAP_OBJECT) \
                      $(HOSTING_PARTS)
	$(HOSTING_COMPILE)

$(HOSTING)/loader_host: tests/hosting/loader_host.c $(HOSTING_HEADERS)
	$(HOSTING_COMPILE)

$(HOSTING)/libplugin.so: tests/hosting/plugin.c $(HOSTING_HEADERS)
	$(HOSTING_COMPILE) -shared -fPIC -Wl,-rpath,'$$ORIGIN'

$(HOSTING)/libtwin.so: tests/hosting/plugin.c $(HOSTING_HEADERS)
	$(HOSTING_COMPILE) -shared -fPIC -DFRAME_SIZE=512

$(HOSTING)/libinterposer.so: tests/hosting/interposer.c
	$(HOSTING_COMPILE) -shared -fPIC

test-build: $(addprefix $(HOSTING)/,unwind_host heap_host loader_host libplugin.so libtwin.so \
                                    libinterposer.so)
