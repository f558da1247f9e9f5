GOLANGCI_LINT_VERSION := v2.15.0
VERSITYGW_VERSION := v1.8.0
GOLANGCI_LINT := .tools/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
# The S3 server of the tests.
VERSITYGW := .tools/versitygw-$(VERSITYGW_VERSION)/versitygw
export PATH := $(abspath $(dir $(VERSITYGW))):$(PATH)

# The race detector needs a C compiler; without one the tests run without it.
RACE ?= $(if $(filter 1,$(shell go env CGO_ENABLED)),-race)
DURATION ?= 5m
SEED ?= 0
FUZZTIME ?= 30s

# All but the race detector's builds have the flags of a release, and so share one cache.
PLAIN := CGO_ENABLED=0 GOFLAGS="$(GOFLAGS) -trimpath"
# These drive real processes. The chaos test is not among them: its nodes have the race detector.
PROCESS_TESTS := ./e2e ./e2e/observe ./examples/...

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
BUILD := CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X github.com/rookery-store/rookery/internal/base/version.release=$(VERSION)"

.PHONY: build dist test-deploy test test-race verify chaos fuzz bench bench-scale bench-harness bench-failover bench-transfer

build:
	$(BUILD) -o rookery ./cmd/rookery

dist:
	rm -rf dist
	@set -e; for platform in $(PLATFORMS); do \
		name=rookery-$(VERSION)-$${platform%/*}-$${platform#*/}; echo $$name; \
		GOOS=$${platform%/*} GOARCH=$${platform#*/} $(BUILD) -o dist/$$name/ ./cmd/rookery; \
		cp -R LICENSE README.md docs dist/$$name/; \
		case $$platform in windows/*) (cd dist && zip -qr $$name.zip $$name);; *) tar -C dist -czf dist/$$name.tar.gz $$name;; esac; \
		rm -r dist/$$name; \
	done
	cd dist && { sha256sum rookery-* 2>/dev/null || shasum -a 256 rookery-*; } > SHA256SUMS

# One package at a time: the process tests check deadlines that a starved machine would miss.
# That would also compile on one core, so go list compiles first; and verify does the vetting.
# The tests are never cached, because go test cannot see that they depend on the binary.
test: OTHER_TESTS = $(filter-out $(shell go list $(PROCESS_TESTS)),$(shell go list ./...))
test: $(VERSITYGW)
	@go list $(RACE) -export -deps -test $(OTHER_TESTS) >/dev/null
	@go test $(RACE) -vet=off -count=1 -p 1 -parallel 2 -timeout 20m $(OTHER_TESTS)
	@$(PLAIN) go list -export -deps -test $(PROCESS_TESTS) >/dev/null
	$(PLAIN) go test -vet=off -count=1 -p 1 -parallel 2 -timeout 30m $(PROCESS_TESTS)
	cd bench && $(PLAIN) go test -vet=off ./...

test-race: $(VERSITYGW)
	go test -race -count=1 -p 1 -parallel 2 -timeout 40m $(PROCESS_TESTS)

# The tests that run containers skip where no Docker engine answers.
test-deploy:
	cd deploy/test && $(PLAIN) go test -count=1 -timeout 20m ./...

verify: $(GOLANGCI_LINT)
	@unformatted=$$(gofmt -l .); if [ -n "$$unformatted" ]; then echo "needs gofmt: $$unformatted"; exit 1; fi
	$(PLAIN) go build ./...
	@set -ex; export $(PLAIN); for module in . bench deploy/test; do \
		(cd $$module && go mod tidy -diff && go vet ./... && $(abspath $(GOLANGCI_LINT)) run --timeout 15m ./...); \
	done

chaos:
	go test ./e2e/chaos -count=1 -v -timeout 0 -run UnderFaults -duration $(DURATION) -seed $(SEED)

fuzz:
	@set -e; for package in $$(go list ./...); do \
		for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			go test $$package -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME); \
		done; \
	done

# ARGS=-h lists the flags, such as ARGS='-cases append64 -systems rookery -rounds 1'.
bench: bench-harness
	.tools/bench/bench $(ARGS)

bench-scale: bench-harness
	.tools/bench/bench scale $(ARGS)

bench-harness:
	go build -C bench -buildvcs=false -o ../.tools/bench/bench .

bench-failover:
	go test ./e2e -run '^$$' -bench 'WriteGap' -benchtime 21x -timeout 0
	go test ./e2e -run '^$$' -bench 'FullLoad' -benchtime 1x -timeout 0

bench-transfer: $(VERSITYGW)
	go test ./e2e -run '^$$' -bench Transfer -benchtime 1x -timeout 0

$(GOLANGCI_LINT):
	$(PLAIN) GOBIN=$(abspath $(@D)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

$(VERSITYGW):
	$(PLAIN) GOBIN=$(abspath $(@D)) go install github.com/versity/versitygw/cmd/versitygw@$(VERSITYGW_VERSION)
