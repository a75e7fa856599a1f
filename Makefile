# Building needs Go and make. The tools that the other targets use are pinned
# under tools/ and built on demand.

GO      ?= go
OUT     ?= out
HOST    := $(shell $(GO) env GOHOSTARCH)
ARCH    ?= $(HOST)
ARCHES  := amd64 arm64 arm riscv64
MODULES := proto internal reaper propd supervisord ueventd watchdogd healthd lmkd logd deploy
ALL     := $(MODULES:%=./%/...)
FLAGS   := -trimpath -tags grpcnotrace
LIB     := $(OUT)/lib/initkit/$(ARCH)
BUILD   := CGO_ENABLED=0 GOARCH=$(ARCH) $(GO) build $(FLAGS)

# The race detector needs a C compiler.
RACE ?= $(if $(filter 1,$(shell $(GO) env CGO_ENABLED)),-race)

# $(call tool,FOLDER,NAME) is the path of a pinned tool.
tool = $$(cd $(CURDIR)/tools/$(1) && GOWORK=off $(GO) tool -n $(2))

.PHONY: all command device separate cross run kernel test test-vm lint generate check-generated tidy clean

all: command device separate

command:
	CGO_ENABLED=0 $(GO) build $(FLAGS) -ldflags '-s -w' -o $(OUT)/bin/ ./deploy/cmd/initkit

# reaper/entry.go says why PID 1 has an entry point of its own.
device:
	$(BUILD) -tags entry -ldflags '-s -w -E initkit_entry -checklinkname=0' -o $(LIB)/ ./reaper/cmd/init
	$(BUILD) -ldflags '-s -w' -o $(LIB)/ ./deploy/cmd/multicall ./deploy/cmd/toolbox

separate:
	$(BUILD) -ldflags '-s -w' -o $(LIB)/separate/ ./deploy/cmd/separate/...

cross:
	for arch in $(ARCHES); do $(MAKE) ARCH=$$arch || exit 1; done

run: command device
	@$(OUT)/bin/initkit run --overlay deploy/example

test:
	$(GO) test $(RACE) -count=1 -timeout 20m $(ALL)

# Debian's kernel, unpacked and not installed. Set KERNEL and MODULES_DIR to test another.
KERNEL      ?= $(OUT)/kernel/vmlinuz
MODULES_DIR ?= $(OUT)/kernel/modules

kernel: $(KERNEL)

$(OUT)/kernel/vmlinuz:
	deploy/get-kernel $(@D)

test-vm: $(KERNEL)
	INITKIT_KERNEL=$(abspath $(KERNEL)) INITKIT_MODULES=$(abspath $(MODULES_DIR)) \
		$(GO) test -count=1 -timeout 25m -run '^TestVM' ./deploy/systest

lint:
	for arch in $(ARCHES); do GOARCH=$$arch CGO_ENABLED=0 $(GO) vet $(FLAGS) $(ALL) || exit 1; done
	$(call tool,lint,golangci-lint) run $(ALL)
	cd proto && $(call tool,buf,buf) lint && $(call tool,buf,buf) format --diff --exit-code

# $(call generate,DIR) writes the generated files into a tree at DIR.
define generate
	cd proto && \
	PATH="$$(dirname $(call tool,protogen,protoc-gen-go)):$$(dirname $(call tool,protogen,protoc-gen-go-grpc)):$$PATH" \
	$(call tool,buf,buf) generate -o $(1)/proto
	cd proto && $(call tool,buf,buf) build --as-file-descriptor-set --exclude-imports \
		-o $(1)/internal/grpcserve/descriptors.binpb
endef

generate:
	$(call generate,$(CURDIR))
	$(GO) test ./internal/rc -run TestTheManualListsTheKeywords -update

check-generated: FRESH := $(abspath $(OUT))/generated
check-generated:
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

bench: command device bench-programs $(if $(filter -alone,$(BENCH)),,$(OUT)/peers/versions)
	@$(OUT)/bench/bench -out $(OUT) $(BENCH)

bench-programs:
	$(BUILD) -ldflags '-s -w' -o $(OUT)/bench/ ./deploy/bench ./deploy/bench/probe ./deploy/bench/empty
	$(CC) -Os -s -static -nostartfiles -fno-stack-protector -o $(OUT)/bench/service deploy/bench/service/service.c

$(OUT)/peers/versions:
	deploy/bench/get-peers $(@D)

# A storm of kills in the sandbox; docs/reliability.md has its figures.
SEED  ?= 1
KILLS ?= 1000

.PHONY: chaos
chaos: command device
	$(BUILD) -ldflags '-s -w' -o $(OUT)/chaos ./deploy/chaos
	$(OUT)/chaos -initkit $(OUT)/bin/initkit -seed $(SEED) -kills $(KILLS)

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
