version: "2"
run:
  timeout: 15m
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - forbidigo
    - gocritic
    - misspell
    - nilerr
    - nilnil
    - noctx
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
  settings:
    depguard:
      rules:
        imports-point-one-way:
          files: ["**/internal/**", "!$test"]
          deny:
            - { pkg: github.com/kith-crm/kith/api, desc: internal is below the API }
            - { pkg: github.com/kith-crm/kith/activities, desc: internal is below the activities }
            - { pkg: github.com/kith-crm/kith/workflows, desc: start workflows through internal/platform/outbox }
            - { pkg: go.temporal.io, desc: start workflows through internal/platform/outbox }
        requests-do-not-need-temporal:
          files: ["**/api/**", "!$test"]
          deny:
            - { pkg: go.temporal.io, desc: start workflows through internal/platform/outbox }
    forbidigo:
      analyze-types: true
      forbid:
        - { pattern: '^time\.Now$', msg: use tx.Now or the injected clock }
    gocritic:
      disabled-checks: [exitAfterDefer]
    misspell:
      ignore-rules: [spanisch, nominativo] # words that imports read
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    rules:
      - { path: '(_test\.go|^test/|^internal/base/clock/|^api/middleware\.go)', linters: [forbidigo] }
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/kith-crm/kith]
