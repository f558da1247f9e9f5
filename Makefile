# CONTRIBUTING.md says what each target is for, and how long it takes.

GOLANGCI_LINT_VERSION := v2.15.0
GOTESTSUM_VERSION := v1.13.0
VERSITYGW_VERSION := v1.8.0
APIDIFF_VERSION := v0.0.0-20261211212107-2c960c75c82f
OASDIFF_VERSION := v1.39.0
GOVULNCHECK_VERSION := v1.11.0

TOOLS := $(CURDIR)/.tools
GOLANGCI_LINT := $(TOOLS)/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
GOTESTSUM := $(TOOLS)/gotestsum-$(GOTESTSUM_VERSION)/gotestsum
APIDIFF := $(TOOLS)/apidiff-$(APIDIFF_VERSION)/apidiff
OASDIFF := $(TOOLS)/oasdiff-$(OASDIFF_VERSION)/oasdiff
GOVULNCHECK := $(TOOLS)/govulncheck-$(GOVULNCHECK_VERSION)/govulncheck
# The S3 server of the tests.
VERSITYGW := $(TOOLS)/versitygw-$(VERSITYGW_VERSION)/versitygw
export PATH := $(dir $(VERSITYGW)):$(PATH)

VENV := $(TOOLS)/venv

MODULES := . e2e bench deploy/test sdk/test/go
RELEASED := $(shell cat internal/testcluster/released.txt)
DURATION ?= 5m
SEED ?= 0
FUZZTIME ?= 30s
# The process tests mostly wait, so two run on each core, and up to 16 in all.
PARALLEL ?= $(shell cores=$$(getconf _NPROCESSORS_ONLN); echo $$((cores < 8 ? 2 * cores : 16)))

# All but the race detector's builds have the flags of a release, and so share one cache.
PLAIN := CGO_ENABLED=0 GOFLAGS="$(GOFLAGS) -trimpath"
# This ends by listing each test that was skipped, and why. verify does the vetting.
TEST := $(GOTESTSUM) --format-hide-empty-pkg -- -vet=off -timeout 30m -parallel $(PARALLEL)
# RACE=1 gives the race detector, which needs a C compiler, to the tests that run nodes in
# their own process, and to the nodes of the chaos test.
TEST_MAYBE_RACE := $(if $(RACE),CGO_ENABLED=1 $(TEST) -race,$(PLAIN) $(TEST))

# These tests of fsm apply much data from one goroutine, and would take minutes with the race detector.
SERIAL := 'TestManyContextsFromBefore|TestSmallCommandsOnALongOutlined|TestEveryCutSuits|TestEveryFormatApplies'

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
BUILD := CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X github.com/rookery-store/rookery/internal/base/version.release=$(VERSION)"

.PHONY: build image dist test-short test test-race test-bench test-deploy verify cross compat vulncheck
.PHONY: test-sdk verify-sdk build-sdk chaos fuzz bench bench-scale bench-history bench-harness bench-failover bench-transfer

build:
	$(BUILD) -o rookery ./cmd/rookery

image:
	docker build --build-arg VERSION=$(VERSION) -t rookery:$(VERSION) .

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

test-short: $(GOTESTSUM)
	@$(PLAIN) $(TEST) -short ./api/... ./client ./cluster ./fsm ./internal/... ./snapshot

# Results are never cached, because go test cannot see that they depend on the binary.
# The packages of e2e run one at a time, so that PARALLEL bounds the clusters.
test: $(GOTESTSUM) $(VERSITYGW)
	@$(TEST_MAYBE_RACE) -count=1 -skip $(SERIAL) ./...
	@$(PLAIN) $(TEST) -count=1 -run $(SERIAL) ./fsm
	@cd e2e && $(PLAIN) go list -export -deps -test . ./observe >/dev/null # compiles on every core
	@cd e2e && $(PLAIN) $(TEST) -count=1 -p 1 . ./observe
	@cd e2e && $(TEST_MAYBE_RACE) -count=1 ./chaos

test-race: $(VERSITYGW)
	cd e2e && go test -race -count=1 -p 1 -parallel 2 -timeout 60m . ./observe

test-bench:
	cd bench && $(PLAIN) go test -vet=off ./...

# The tests that run containers skip where no Docker engine answers.
test-deploy: $(GOTESTSUM)
	@cd deploy/test && $(PLAIN) $(TEST) -count=1 ./...

test-sdk: build-sdk
	cd sdk/test && $(PLAIN) $(VENV)/bin/pytest -q $(ARGS)

verify-sdk: build-sdk
	cd sdk && $(VENV)/bin/ruff check . && $(VENV)/bin/ruff format --check --exclude '*.md' .
	cd sdk/python && $(VENV)/bin/mypy
	cd sdk && test/node_modules/.bin/biome ci --error-on-warnings .

# tsc checks the types as it builds.
build-sdk: $(VENV)/installed sdk/test/node_modules/.package-lock.json
	sdk/test/node_modules/.bin/tsc -p sdk/typescript

$(VENV)/installed: sdk/test/requirements.txt sdk/python/pyproject.toml
	python3 -m venv --clear $(VENV)
	$(VENV)/bin/pip install -q --no-deps -r sdk/test/requirements.txt
	$(VENV)/bin/pip install -q --no-deps -e sdk/python
	touch $@

sdk/test/node_modules/.package-lock.json: sdk/test/package-lock.json
	cd sdk/test && npm ci --ignore-scripts --no-audit --no-fund

verify: $(GOLANGCI_LINT)
	@unformatted=$$(git ls-files -co --exclude-standard "*.go" | xargs gofmt -l); if [ -n "$$unformatted" ]; then echo "needs gofmt: $$unformatted"; exit 1; fi
	$(PLAIN) go build ./...
	@set -ex; export $(PLAIN); for module in $(MODULES); do \
		(cd $$module && go mod tidy -diff && go vet ./... && $(GOLANGCI_LINT) run --timeout 15m ./...); \
	done

cross:
	$(PLAIN) GOOS=darwin GOARCH=arm64 go build ./...
	$(PLAIN) GOOS=windows GOARCH=amd64 go build ./...

# Fails on a change to the Go client or the OpenAPI document that would break a user of the latest release.
compat: $(APIDIFF) $(OASDIFF)
	@set -e; export $(PLAIN); old=$$(mktemp -d); trap 'rm -rf "$$old"' EXIT; \
	git archive -o "$$old/source.tar" $(RELEASED); \
	(cd "$$old" && tar -xf source.tar && $(APIDIFF) -w client.api ./client); \
	broken=$$($(APIDIFF) -incompatible "$$old/client.api" ./client); \
	if [ -n "$$broken" ]; then echo "client breaks release $(RELEASED):"; echo "$$broken"; exit 1; fi; \
	$(OASDIFF) breaking --fail-on ERR --err-ignore api/testdata/compatible.txt "$$old/api/openapi.yaml" api/openapi.yaml

vulncheck: $(GOVULNCHECK)
	$(PLAIN) $(GOVULNCHECK) ./...

chaos: $(VERSITYGW)
	cd e2e && $(PLAIN) go test ./chaos -count=1 -v -timeout 0 -run UnderFaults -duration $(DURATION) -seed $(SEED)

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

bench-history: bench-harness $(VERSITYGW)
	.tools/bench/bench history $(ARGS)

bench-harness:
	go build -C bench -buildvcs=false -o ../.tools/bench/bench .

bench-failover:
	go test -C e2e . -run '^$$' -bench 'WriteGap' -benchtime 21x -timeout 0
	go test -C e2e . -run '^$$' -bench 'FullLoad' -benchtime 1x -timeout 0

bench-transfer: $(VERSITYGW)
	go test -C e2e . -run '^$$' -bench Transfer -benchtime 1x -timeout 0

$(GOLANGCI_LINT): PACKAGE = github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)
$(GOTESTSUM): PACKAGE = gotest.tools/gotestsum@$(GOTESTSUM_VERSION)
$(VERSITYGW): PACKAGE = github.com/versity/versitygw/cmd/versitygw@$(VERSITYGW_VERSION)
$(APIDIFF): PACKAGE = golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
$(OASDIFF): PACKAGE = github.com/oasdiff/oasdiff@$(OASDIFF_VERSION)
$(GOVULNCHECK): PACKAGE = golang.org/x/vuln/cmd/govulncheck@$(GOVULNCHECK_VERSION)
$(TOOLS)/%:
	$(PLAIN) GOBIN=$(@D) go install $(PACKAGE)
