# `make install`, `make uninstall` and `make deb`, which all follow from two lists.
# Another part adds to them, and builds its files as part of `all`:
#
#   INSTALL_FILES += MODE:SOURCE:PLACE      644:include/a/b.h:include/a/b.h
#   INSTALL_LINKS += TARGET:PLACE           libb.so.1:lib/libb.so
#
# A PLACE is under PREFIX. The command finds the library from its own path, so nothing that is
# built depends on PREFIX, and an installed tree can be moved.

PREFIX ?= /usr/local
INSTALL_ROOT = $(DESTDIR)$(if $(filter ~/%,$(PREFIX)),$(PREFIX:~/%=$(HOME)/%),$(PREFIX))

HIDDEN_COMMANDS := $(basename $(notdir $(shell grep -l '\.hidden = true' cli/commands/*.c)))
SHOWN_COMMANDS := $(filter-out $(HIDDEN_COMMANDS), \
                               $(shell sed -n 's/^ *X(\([a-z]*\)).*/\1/p' cli/commands.c))
MAN_PAGES := lockstat.1 $(SHOWN_COMMANDS:%=lockstat-%.1) liblockstat.7

INSTALL_FILES += 755:$(BUILD)/lockstat:bin/lockstat \
    644:$(BUILD)/liblockstat.so:lib/lockstat/liblockstat.so \
    644:packaging/completion.bash:share/bash-completion/completions/lockstat \
    $(foreach page,$(MAN_PAGES), \
        644:$(BUILD)/man/$(page):share/man/man$(subst .,,$(suffix $(page)))/$(page)) \
    $(foreach doc,$(wildcard README.md docs/*.* docs/*/*.*),644:$(doc):share/doc/lockstat/$(doc))

$(BUILD)/man/%: $(BUILD)/lockstat
	@mkdir -p $(@D)
	@$< manual $(basename $*) >$@

all: $(MAN_PAGES:%=$(BUILD)/man/%)

INSTALLER = packaging/install-files $(1) "$(INSTALL_ROOT)" $(INSTALL_FILES) $(INSTALL_LINKS:%=link:%)

.PHONY: install uninstall deb
install: all
	@$(call INSTALLER,install)

uninstall:
	@$(call INSTALLER,remove)

DEB_FOLDER ?= $(BUILD)

deb: all
	@packaging/build-deb $(VERSION) "$(DEB_FOLDER)" $(INSTALL_FILES) $(INSTALL_LINKS:%=link:%)
