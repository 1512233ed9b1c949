# jemalloc, made fit to live inside the library: see docs/hosting.md. Whatever links stats/heap*.c
# links $(HEAP_OBJECT) too.

OBJCOPY ?= objcopy
JEMALLOC_ARCHIVE ?= $(shell $(CC) -print-file-name=libjemalloc_pic.a)
HEAP_OBJECT := $(BUILD)/obj/heap/jemalloc.o
LIBRARY_EXTRA_OBJECTS += $(HEAP_OBJECT)

# Every symbol gets the prefix jemalloc_, so stats/heap_imports.c must supply all imports but these.
HEAP_PLAIN_IMPORTS := _GLOBAL_OFFSET_TABLE_ __popcountdi2 __stack_chk_fail abort memchr memcmp \
                      memcpy memmove memset strchr strcmp strcpy strlen strncmp strncpy

$(BUILD)/obj/heap/unthread: scripts/unthread.c
	@mkdir -p $(@D)
	$(CC) -O2 $(C_WARNINGS) $< -o $@

# ctl.pic.o's tables serve only mallctl, and would cost every process 900 relocations.
$(HEAP_OBJECT): $(JEMALLOC_ARCHIVE) $(BUILD)/obj/heap/unthread mk/heap.mk
	cd $(@D) && $(AR) x $(abspath $<) ctl.pic.o
	$(OBJCOPY) --remove-relocations=.data.rel.ro.local $(@D)/ctl.pic.o
	$(OBJCOPY) --rename-section .data.rel.ro.local=.rodata,alloc,load,readonly,data $(@D)/ctl.pic.o
	$(LD) -r -S -u calloc -u state_distance $(@D)/ctl.pic.o $< -o $@
	$(BUILD)/obj/heap/unthread $@ state_distance
	$(OBJCOPY) --prefix-symbols=jemalloc_ --remove-section=.init_array \
	    --rename-section .tdata=.data.jemalloc $@
	$(OBJCOPY) $(foreach name,$(HEAP_PLAIN_IMPORTS),--redefine-sym jemalloc_$(name)=$(name)) \
	    $(foreach name,calloc free malloc_conf je_tsd_tls,-G jemalloc_$(name)) $@
