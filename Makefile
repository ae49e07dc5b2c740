GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
WORKFLOWCHECK := go.temporal.io/sdk/contrib/tools/workflowcheck@v0.6.0

# make test PKG=./api/mobile FLAGS='-run Export -v'
PKG ?= ./...
FLAGS ?=

.PHONY: run build install dist test schema lint bench chaos deps

run: deps build
	bin/kith up --demo

deps:
	@scripts/install-dependencies

build: bin/kith-stack
	go build -ldflags="-w -X main.commit=$$(git describe --tags --always --dirty 2>/dev/null)" -o bin/kith ./cmd/kith

bin/kith-stack: $(wildcard deploy/stack/*.go) deploy/stack/go.mod deploy/stack/go.sum
	@echo "Building kith-stack, which holds the Temporal server. The first build takes a few minutes."
	go build -C deploy/stack -ldflags=-w -o ../../bin/kith-stack .
	@touch $@

install: build
	dir="$$(go env GOBIN)"; dir="$${dir:-$$(go env GOPATH)/bin}"; mkdir -p "$$dir" && install bin/kith bin/kith-stack "$$dir"

DIST := kith-$(shell go env GOOS)-$(shell go env GOARCH)
dist: build
	rm -rf dist/$(DIST) && mkdir -p dist/$(DIST)
	cp -R bin/kith bin/kith-stack deploy/systemd/kith.service README.md LICENSE docs dist/$(DIST)
	tar -C dist -czf dist/$(DIST).tar.gz $(DIST) && rm -r dist/$(DIST)

test: deps build
	@scripts/install-test-tools
	go run ./test/withstack go test -vet=off -count=1 -timeout 20m -parallel 8 $(FLAGS) $(PKG)

# Writes internal/platform/postgres/schema.sql. Run it after adding a migration.
schema: deps build
	KITH_WRITE_SCHEMA=1 go run ./test/withstack go test -vet=off -count=1 -run TheSchemaFileIsCurrent ./test/app

# make bench PKG=./test/bench FLAGS='-bench Studio/profile' AGAINST=248636d
bench: deps build
ifeq ($(AGAINST),)
	go run ./test/withstack go test -p 1 -run '^$$' -bench . -benchtime 1x -timeout 2h $(FLAGS) $(PKG)
else
	@scripts/bench-against '$(AGAINST)'
endif

chaos: deps build
	KITH_CHAOS_KILLS=$${KITH_CHAOS_KILLS:-72} go test -vet=off -count=1 -timeout 1h -v ./test/chaos

lint:
	go vet ./...
	go vet -C deploy/stack ./...
	go run $(GOLANGCI_LINT) run --allow-serial-runners ./...
	cd deploy/stack && go run $(GOLANGCI_LINT) run --allow-serial-runners ./...
	go run $(WORKFLOWCHECK) -test=false ./workflows/
	mkdir -p bin && cp -R api/graphql/generated bin/ && go generate ./api/graphql && diff -rq bin/generated api/graphql/generated
