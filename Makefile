# Building needs Go and make. The tools that the other targets use are pinned
# under tools/ and built on demand.

GO      ?= go
OUT     ?= out
HOST    := $(shell $(GO) env GOHOSTARCH)
ARCH    ?= $(HOST)
ARCHES  := amd64 arm64 arm riscv64
MODULES := proto internal reaper propd supervisord ueventd watchdogd healthd lmkd logd deploy
ALL     := $(MODULES:%=./%/...)
# Where the kernel gives huge pages unasked, a heap of 1 MiB would take 4 to 6. A go:debug line cannot set this.
LEAN    := -s -w -X runtime.godebugDefault=disablethp=1
VERSION := $(shell deploy/packaging/version)
LDFLAGS := $(LEAN) -X github.com/initkit/initkit/deploy/internal/cli.version=$(VERSION)
LIB     := $(OUT)/lib/initkit/$(ARCH)
TOOLS   ?= $(abspath $(OUT))/tools
BUILD   := GOARCH=$(ARCH) $(GO) build

# The race detector needs a C compiler.
HAS_CGO := $(filter 1,$(shell $(GO) env CGO_ENABLED))
RACE    ?= $(if $(HAS_CGO),-race)

# Every go command gets the same flags, also those that a linter or a test starts,
# since other flags would compile each package again.
export GOFLAGS     := $(shell $(GO) env GOFLAGS) -trimpath -buildvcs=false -tags=grpcnotrace
export CGO_ENABLED := 0

.PHONY: all command device separate cross run kernel test test-vm lint breaking generate check-generated tidy clean

all: command device separate

command:
	$(GO) build -ldflags '$(LDFLAGS)' -o $(OUT)/bin/ ./deploy/cmd/initkit

# reaper/entry.go says why PID 1 has an entry point of its own.
device:
	$(BUILD) -tags entry -ldflags '$(LEAN) -E initkit_entry -checklinkname=0' -o $(LIB)/ ./reaper/cmd/init
	$(BUILD) -ldflags '$(LDFLAGS)' -o $(LIB)/ ./deploy/cmd/multicall ./deploy/cmd/toolbox ./deploy/cmd/logtools

separate:
	$(BUILD) -ldflags '$(LDFLAGS)' -o $(LIB)/separate/ ./deploy/cmd/separate/...

cross:
	for arch in $(ARCHES); do $(MAKE) ARCH=$$arch || exit 1; done

run: command device
	@$(OUT)/bin/initkit run --overlay deploy/example

# tool-NAME builds the programs of tools/NAME. Unlike "go tool", it shares the standard library with our own
# build. Most tools run for a moment, so the rest is not worth optimising.
HASTY = $(foreach host,github.com google.golang.org go.opentelemetry.io buf.build cel.dev,'-gcflags=$(host)/...=-N -l -dwarf=false')
tool-lint: HASTY =
tool-%:
	@GOWORK=off GOARCH=$(HOST) $(GO) build -C tools/$* $(HASTY) -ldflags '-s -w' -o "$(TOOLS)/" tool

include deploy/packaging/packaging.mk

# Vetting is lint's job. The whole-system tests mostly wait, so more of them run at once than there are processors.
test:
	CGO_ENABLED=$(if $(RACE),1,0) $(GO) test $(RACE) -vet=off -count=1 -parallel $$((2 * $$(nproc))) -timeout 20m $(ALL)

# Debian's kernel, unpacked and not installed. Set KERNEL and MODULES_DIR to test another.
KERNEL      ?= $(OUT)/kernel/vmlinuz
MODULES_DIR ?= $(OUT)/kernel/modules

kernel: $(KERNEL)

$(OUT)/kernel/vmlinuz:
	deploy/get-kernel $(@D)

test-vm: $(KERNEL)
	INITKIT_KERNEL=$(abspath $(KERNEL)) INITKIT_MODULES=$(abspath $(MODULES_DIR)) \
		$(GO) test -vet=off -count=1 -timeout 25m -run '^TestVM' ./deploy/systest

# To vet all for each architecture takes minutes, and only these have files of their own for one.
PER_ARCH = $(addprefix ./,$(sort $(dir $(shell find $(MODULES) -name '*.s'))))

lint: tool-lint tool-buf
	$(GO) vet $(ALL)
	for arch in $(ARCHES); do GOARCH=$$arch $(GO) vet $(PER_ARCH) || exit 1; done
	$(TOOLS)/golangci-lint run $(ALL)
	cd proto && $(TOOLS)/buf lint && $(TOOLS)/buf format --diff --exit-code

breaking: tool-buf
	deploy/packaging/check-breaking $(TOOLS)/buf

# $(call generate,DIR) writes the generated files into a tree at DIR.
define generate
	cd proto && PATH="$(TOOLS):$$PATH" $(TOOLS)/buf generate -o $(1)/proto
	cd proto && $(TOOLS)/buf build --as-file-descriptor-set --exclude-imports \
		-o $(1)/internal/grpcserve/descriptors.binpb
endef

generate: tool-buf tool-protogen
	$(call generate,$(CURDIR))
	$(GO) test ./internal/rc -run TestTheManualListsTheKeywords -update

check-generated: FRESH := $(abspath $(OUT))/generated
check-generated: tool-buf tool-protogen
	rm -rf $(FRESH) && mkdir -p $(FRESH)/internal/grpcserve
	$(call generate,$(FRESH))
	@for file in $$(cd $(FRESH) && find . -type f; cd $(CURDIR) && find ./proto -name '*.pb.go'); do \
		cmp $$file $(FRESH)/$$file || { echo "$$file is out of date; run make generate"; exit 1; }; \
	done

tidy:
	for module in $(MODULES); do (cd $$module && GOWORK=off $(GO) mod tidy) || exit 1; done

clean:
	rm -rf $(OUT)

# make bench BENCH='-alone -rounds 1 start-200' measures a part; docs/performance.md has the rest.
BENCH ?=

.PHONY: bench bench-programs

bench: command device bench-programs $(if $(filter -alone,$(BENCH)),,$(OUT)/peers/versions $(KERNEL))
	@$(OUT)/bench/bench -out $(OUT) -kernel "$(wildcard $(KERNEL))" -modules $(MODULES_DIR) $(BENCH)

bench-programs:
	$(BUILD) -ldflags '-s -w' -o $(OUT)/bench/ ./deploy/bench ./deploy/bench/probe ./deploy/bench/empty ./deploy/chaos
	$(CC) -Os -s -static -nostartfiles -fno-stack-protector -o $(OUT)/bench/service deploy/bench/service/service.c

$(OUT)/peers/versions:
	deploy/bench/get-peers $(@D)

# A storm of kills in the sandbox; docs/reliability.md has its figures.
SEED  ?= 1
KILLS ?= 1000
CALM  ?= 1m

.PHONY: chaos
chaos: command device
	$(BUILD) -ldflags '-s -w' -o $(OUT)/chaos ./deploy/chaos
	$(OUT)/chaos -initkit $(OUT)/bin/initkit -seed $(SEED) -kills $(KILLS) -calm $(CALM)

CUTS ?= 50

.PHONY: power-cuts
power-cuts: $(KERNEL)
	INITKIT_KERNEL=$(abspath $(KERNEL)) INITKIT_MODULES=$(abspath $(MODULES_DIR)) INITKIT_POWER_CUTS=$(CUTS) \
		$(GO) test -count=1 -timeout 0 -v -run '^TestVMPowerCuts' ./deploy/systest

FUZZTIME ?= 30s

# Go fuzzes one target at a time. This goes on after a failure, and fails at the end.
.PHONY: fuzz
fuzz:
	@status=0; for found in $$(grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z0-9_]*' $(MODULES) | sed 's|/[^/]*:func |:|' | sort); do \
		echo "$$found"; \
		$(GO) test -run '^$$' -fuzz "^$${found#*:}\$$" -fuzztime $(FUZZTIME) ./$${found%:*} || status=1; \
	done; exit $$status
