# Installing and releasing; see docs/installing.md. A package holds what "make install" writes.

PREFIX ?= /usr/local
DIST   := $(OUT)/dist
STAGE  := $(OUT)/stage/$(ARCH)

# Not every shell expands the ~ of PREFIX=~/.local.
DEST := "$(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))"

# Only the command goes on PATH. A device's init and reboot must never be taken for the host's.
TO_COMMAND := $(DEST)/bin/initkit
TO_LIB     := $(DEST)/lib/initkit
TO_DOC     := $(DEST)/share/doc/initkit
TO_SHARE   := $(DEST)/share/initkit
TO_MAN     := $(DEST)/share/man/man1/initkit.1
TO_BASH    := $(DEST)/share/bash-completion/completions/initkit
TO_ZSH     := $(DEST)/share/zsh/site-functions/_initkit
TO_FISH    := $(DEST)/share/fish/vendor_completions.d/initkit.fish

# The manual, and the files that it links to.
MANUAL = $(sort README.md docs deploy/example $(shell deploy/packaging/linked-files))

.PHONY: install install-separate uninstall dist dist-arch

install: command device
	rm -rf $(TO_LIB)/$(ARCH) $(TO_DOC)
	install -D $(OUT)/bin/initkit $(TO_COMMAND)
	find $(LIB) -maxdepth 1 -type f -exec install -D -t $(TO_LIB)/$(ARCH) {} +
	for shell in bash zsh fish; do $(OUT)/bin/initkit completion $$shell >$(OUT)/completion.$$shell || exit 1; done
	install -D -m 644 $(OUT)/completion.bash $(TO_BASH)
	install -D -m 644 $(OUT)/completion.zsh $(TO_ZSH)
	install -D -m 644 $(OUT)/completion.fish $(TO_FISH)
	install -D -m 644 deploy/packaging/initkit.1 $(TO_MAN)
	install -D -m 644 -t $(TO_SHARE)/apparmor deploy/packaging/apparmor/initkit
	install -d $(TO_DOC)
	cp -R --parents $(MANUAL) $(TO_DOC)
	chmod -R u=rwX,go=rX $(TO_DOC)

install-separate: install separate
	install -D -t $(TO_LIB)/$(ARCH)/separate $(LIB)/separate/*

uninstall:
	rm -rf $(TO_COMMAND) $(TO_LIB) $(TO_DOC) $(TO_SHARE) $(TO_MAN) $(TO_BASH) $(TO_ZSH) $(TO_FISH)

dist:
	rm -rf $(DIST)
	for arch in $(ARCHES); do $(MAKE) dist-arch ARCH=$$arch VERSION=$(VERSION) || exit 1; done
	cd $(DIST) && export LC_ALL=C && sha256sum initkit* >SHA256SUMS

# The host's command writes the completions, and then ARCH's takes its place.
dist-arch: tool-nfpm
	rm -rf $(STAGE)
	$(MAKE) install DESTDIR=$(STAGE) PREFIX=/usr
	$(BUILD) -ldflags '$(LDFLAGS)' -o $(STAGE)/usr/bin/ ./deploy/cmd/initkit
	PATH="$(TOOLS):$$PATH" deploy/packaging/pack $(STAGE) $(VERSION) $(ARCH) $(DIST)
	rm -rf $(STAGE)
