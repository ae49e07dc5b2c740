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
        # Each group of internal imports only itself and the groups before it.
        base:
          files: ["**/internal/base/**", "!$test"]
          list-mode: lax
          deny: &other-groups [{ pkg: github.com/kith-crm/kith/internal/, desc: a group imports only those before it }]
          allow:
            - github.com/kith-crm/kith/internal/base/
        platform:
          files: ["**/internal/platform/**", "!$test"]
          list-mode: lax
          deny: *other-groups
          allow:
            - github.com/kith-crm/kith/internal/base/
            - github.com/kith-crm/kith/internal/platform/
        tenant:
          files: ["**/internal/tenant/**", "!$test"]
          list-mode: lax
          deny: *other-groups
          allow:
            - github.com/kith-crm/kith/internal/base/
            - github.com/kith-crm/kith/internal/platform/
            - github.com/kith-crm/kith/internal/tenant/
        people:
          files: ["**/internal/people/**", "!$test"]
          list-mode: lax
          deny: *other-groups
          allow:
            - github.com/kith-crm/kith/internal/base/
            - github.com/kith-crm/kith/internal/platform/
            - github.com/kith-crm/kith/internal/tenant/
            - github.com/kith-crm/kith/internal/people/
        messaging:
          files: ["**/internal/messaging/**", "!$test"]
          list-mode: lax
          deny: *other-groups
          allow:
            - github.com/kith-crm/kith/internal/base/
            - github.com/kith-crm/kith/internal/platform/
            - github.com/kith-crm/kith/internal/tenant/
            - github.com/kith-crm/kith/internal/people/
            - github.com/kith-crm/kith/internal/messaging/
        privacy:
          files: ["**/internal/privacy/**", "!$test"]
          list-mode: lax
          deny: *other-groups
          allow:
            - github.com/kith-crm/kith/internal/base/
            - github.com/kith-crm/kith/internal/platform/
            - github.com/kith-crm/kith/internal/tenant/
            - github.com/kith-crm/kith/internal/people/
            - github.com/kith-crm/kith/internal/messaging/
            - github.com/kith-crm/kith/internal/privacy/
        selfservice:
          files: ["**/internal/selfservice/**", "!$test"]
          list-mode: lax
          deny: *other-groups
          allow:
            - github.com/kith-crm/kith/internal/base/
            - github.com/kith-crm/kith/internal/platform/
            - github.com/kith-crm/kith/internal/tenant/
            - github.com/kith-crm/kith/internal/people/
            - github.com/kith-crm/kith/internal/messaging/
            - github.com/kith-crm/kith/internal/privacy/
            - github.com/kith-crm/kith/internal/selfservice/
        sales:
          files: ["**/internal/sales/**", "!$test"]
          list-mode: lax
          deny: *other-groups
          allow:
            - github.com/kith-crm/kith/internal/base/
            - github.com/kith-crm/kith/internal/platform/
            - github.com/kith-crm/kith/internal/tenant/
            - github.com/kith-crm/kith/internal/people/
            - github.com/kith-crm/kith/internal/messaging/
            - github.com/kith-crm/kith/internal/privacy/
            - github.com/kith-crm/kith/internal/selfservice/
            - github.com/kith-crm/kith/internal/sales/
        marketing:
          files: ["**/internal/marketing/**", "!$test"]
          list-mode: lax
          deny: *other-groups
          allow:
            - github.com/kith-crm/kith/internal/base/
            - github.com/kith-crm/kith/internal/platform/
            - github.com/kith-crm/kith/internal/tenant/
            - github.com/kith-crm/kith/internal/people/
            - github.com/kith-crm/kith/internal/messaging/
            - github.com/kith-crm/kith/internal/privacy/
            - github.com/kith-crm/kith/internal/selfservice/
            - github.com/kith-crm/kith/internal/sales/
            - github.com/kith-crm/kith/internal/marketing/
        transfer:
          files: ["**/internal/transfer/**", "!$test"]
          list-mode: lax
          deny: *other-groups
          allow:
            - github.com/kith-crm/kith/internal/base/
            - github.com/kith-crm/kith/internal/platform/
            - github.com/kith-crm/kith/internal/tenant/
            - github.com/kith-crm/kith/internal/people/
            - github.com/kith-crm/kith/internal/messaging/
            - github.com/kith-crm/kith/internal/privacy/
            - github.com/kith-crm/kith/internal/selfservice/
            - github.com/kith-crm/kith/internal/sales/
            - github.com/kith-crm/kith/internal/marketing/
            - github.com/kith-crm/kith/internal/transfer/
        requests-do-not-need-temporal:
          files: ["**/api/**", "!$test"]
          deny:
            - { pkg: go.temporal.io, desc: start workflows through internal/platform/outbox }
    forbidigo:
      analyze-types: true
      forbid:
        - { pattern: '^time\.Now$', msg: use tx.Now or the injected clock }
        - pattern: '^(gorm\.DB|postgres\.Tx)\.(Find|First|Last|Take|Scan|Pluck|Count|Row|Rows)$'
          msg: read with postgres.All, One, Values, Value or Count
        - pattern: '^postgres\.((Tx|DB|Fetcher)\.(Direct|Later|Native|Fetch)|Ahead)$'
          msg: only for a hot path; name the benchmark that measures it
    gocritic:
      disabled-checks: [exitAfterDefer]
    misspell:
      ignore-rules: # words that imports read
        [spanisch, nominativo, automatico, activit, sence, terminato, semestre, identificativo, responsable, cancellato]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    rules:
      - { path: '(_test\.go|^test/|^internal/base/clock/|^internal/platform/postgres/|^api/middleware\.go)', linters: [forbidigo] }
formatters:
  enable: [gofmt, goimports, golines]
  settings:
    golines:
      max-len: 120
      shorten-comments: true
      reformat-tags: false
      chain-split-dots: true
    goimports:
      local-prefixes: [github.com/kith-crm/kith]
