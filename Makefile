# Building needs Go and make. The tools that the other targets use are pinned
# under tools/ and built on demand.

GO      ?= go
OUT     ?= out
ARCH    := $(shell $(GO) env GOARCH)
MODULES := proto internal reaper propd supervisord ueventd watchdogd healthd lmkd logd deploy
ALL     := $(MODULES:%=./%/...)
BUILD   := CGO_ENABLED=0 $(GO) build -trimpath -tags grpcnotrace -ldflags '-s -w'

# The race detector needs a C compiler.
RACE ?= $(if $(filter 1,$(shell $(GO) env CGO_ENABLED)),-race)

# $(call tool,FOLDER,NAME) is the path of a pinned tool.
tool = $$(cd $(CURDIR)/tools/$(1) && GOWORK=off $(GO) tool -n $(2))

.PHONY: all run test lint generate check-generated tidy clean

all:
	$(BUILD) -o $(OUT)/bin/ ./deploy/cmd/initkit
	$(BUILD) -o $(OUT)/lib/initkit/$(ARCH)/ ./reaper/cmd/init ./deploy/cmd/multicall ./deploy/cmd/toolbox

run: all
	@$(OUT)/bin/initkit run --overlay deploy/example

test:
	$(GO) test $(RACE) -count=1 -timeout 20m $(ALL)

lint:
	for arch in amd64 arm64 arm riscv64; do GOARCH=$$arch CGO_ENABLED=0 $(GO) vet $(ALL) || exit 1; done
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
