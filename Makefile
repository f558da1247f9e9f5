GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT := .tools/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint

# The race detector needs a C compiler; without one the tests run without it.
RACE ?= $(if $(filter 1,$(shell go env CGO_ENABLED)),-race)
DURATION ?= 5m
SEED ?= 0
FUZZTIME ?= 30s

.PHONY: build test verify chaos fuzz bench-failover bench-transfer

build:
	CGO_ENABLED=0 go build -trimpath -o rookery ./cmd/rookery

# One package at a time: the process tests check deadlines that a starved machine would miss.
# They are never cached, because go test cannot see that they depend on the binary.
test:
	go test $(RACE) -count=1 -p 1 -parallel 2 -timeout 20m ./...

verify: $(GOLANGCI_LINT)
	@unformatted=$$(gofmt -l .); if [ -n "$$unformatted" ]; then echo "needs gofmt: $$unformatted"; exit 1; fi
	go mod tidy -diff
	go build ./...
	go vet ./...
	$(GOLANGCI_LINT) run ./...

chaos:
	go test ./e2e/chaos -count=1 -v -timeout 0 -run UnderFaults -duration $(DURATION) -seed $(SEED)

fuzz:
	@set -e; for package in $$(go list ./...); do \
		for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			go test $$package -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME); \
		done; \
	done

bench-failover:
	go test ./e2e -run '^$$' -bench 'WriteGap' -benchtime 21x -timeout 0
	go test ./e2e -run '^$$' -bench 'FullLoad' -benchtime 1x -timeout 0

bench-transfer:
	go test ./e2e -run '^$$' -bench Transfer -benchtime 1x -timeout 0

$(GOLANGCI_LINT):
	GOBIN=$(abspath $(@D)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)
