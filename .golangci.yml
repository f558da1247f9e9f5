version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocognit
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    # Imports point down the layers in docs/architecture.md. Each rule lists what one layer may import.
    depguard:
      rules:
        base:
          list-mode: lax
          files: ["${config-path}/internal/base/**", "!$test"]
          deny: &others
            - pkg: github.com/rookery-store/rookery
              desc: that layer is not below this one
          allow:
            - github.com/rookery-store/rookery/internal/base
        request:
          list-mode: lax
          files: ["${config-path}/internal/request/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/request
        node:
          list-mode: lax
          files: ["${config-path}/internal/node/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/node
        contexts:
          list-mode: lax
          files: ["${config-path}/internal/contexts/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/request
            - github.com/rookery-store/rookery/internal/contexts
        roosts:
          list-mode: lax
          files: ["${config-path}/internal/roosts/**", "!${config-path}/internal/roosts/chunks/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/request
            - github.com/rookery-store/rookery/internal/roosts/manifest
        fsm:
          list-mode: lax
          files: ["${config-path}/fsm/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/request
            - github.com/rookery-store/rookery/internal/contexts
            - github.com/rookery-store/rookery/internal/roosts/manifest
        snapshot:
          list-mode: lax
          files: ["${config-path}/snapshot/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/roosts/manifest
            - github.com/rookery-store/rookery/fsm
        cluster:
          list-mode: lax
          files: ["${config-path}/cluster/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/node
            - github.com/rookery-store/rookery/fsm
            - github.com/rookery-store/rookery/snapshot
        chunks:
          list-mode: lax
          files: ["${config-path}/internal/roosts/chunks/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/node
            - github.com/rookery-store/rookery/internal/roosts
            - github.com/rookery-store/rookery/fsm
            - github.com/rookery-store/rookery/cluster
        summarizer:
          list-mode: lax
          files: ["${config-path}/internal/summarizer/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/request
            - github.com/rookery-store/rookery/internal/contexts
            - github.com/rookery-store/rookery/fsm
            - github.com/rookery-store/rookery/cluster
        archive:
          list-mode: lax
          files: ["${config-path}/internal/archive/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/roosts
            - github.com/rookery-store/rookery/fsm
            - github.com/rookery-store/rookery/cluster
        backups:
          list-mode: lax
          files: ["${config-path}/internal/backups/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/node/datadir
            - github.com/rookery-store/rookery/internal/roosts
            - github.com/rookery-store/rookery/snapshot
            - github.com/rookery-store/rookery/cluster
        routes:
          list-mode: lax
          files: ["${config-path}/api/internal/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/request
            - github.com/rookery-store/rookery/internal/node/datadir
            - github.com/rookery-store/rookery/internal/contexts
            - github.com/rookery-store/rookery/internal/roosts
            - github.com/rookery-store/rookery/fsm
            - github.com/rookery-store/rookery/snapshot
            - github.com/rookery-store/rookery/cluster
            - github.com/rookery-store/rookery/internal/archive
            - github.com/rookery-store/rookery/api/internal/call
        api:
          list-mode: lax
          files: ["${config-path}/api/*.go", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/api/internal
        server:
          list-mode: lax
          files: ["${config-path}/internal/server/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/node
            - github.com/rookery-store/rookery/internal/roosts
            - github.com/rookery-store/rookery/fsm
            - github.com/rookery-store/rookery/snapshot
            - github.com/rookery-store/rookery/cluster
            - github.com/rookery-store/rookery/api
            - github.com/rookery-store/rookery/internal/summarizer
            - github.com/rookery-store/rookery/internal/archive
            - github.com/rookery-store/rookery/internal/backups
            - github.com/rookery-store/rookery/internal/request/access
        client:
          list-mode: lax
          files: ["${config-path}/client/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/request
            - github.com/rookery-store/rookery/internal/roosts/manifest
            - github.com/rookery-store/rookery/internal/roosts/tree
        cli:
          list-mode: lax
          files: ["${config-path}/internal/cli/**", "!$test"]
          deny: *others
          allow:
            - github.com/rookery-store/rookery/internal/roosts/tree
            - github.com/rookery-store/rookery/internal/base
            - github.com/rookery-store/rookery/internal/request
            - github.com/rookery-store/rookery/internal/roosts/manifest
            - github.com/rookery-store/rookery/client
    errcheck:
      # A bufio.Writer keeps its first error, and Flush returns it.
      exclude-functions:
        - (*bufio.Writer).Write
        - (*bufio.Writer).WriteByte
        - (*bufio.Writer).WriteString
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    thelper:
      test:
        begin: false
      tb:
        begin: false
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/rookery-store/rookery
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
