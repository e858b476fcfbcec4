version: "2"

run:
  timeout: 10m

linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nilerr, nolintlint, revive, unconvert, usestdlibvars, wastedassign]
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    revive:
      rules:
        - {name: exported, arguments: [disableChecksOnMethods]}
        - {name: package-comments}
        - {name: context-as-argument, arguments: [{allowTypesBefore: "*testing.T"}]}
        - {name: error-strings}
        - {name: indent-error-flow}
        - {name: unused-parameter}
        - {name: var-naming}
    # The table of rooms in docs/architecture.md. Of this module, a room imports only what is listed.
    depguard:
      rules:
        shm:
          list-mode: lax
          files: ["${base-path}/shm/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/shm
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
        hla:
          list-mode: lax
          files: ["${base-path}/hla/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/hla
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
        optimistic:
          list-mode: lax
          files: ["${base-path}/optimistic/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/optimistic
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
        timeneg:
          list-mode: lax
          files: ["${base-path}/timeneg/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/timeneg
            - github.com/tidelock/tidelock/hla$
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
        ownership:
          list-mode: lax
          files: ["${base-path}/ownership/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/ownership
            - github.com/tidelock/tidelock/hla$
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
        drivers:
          list-mode: lax
          files: ["${base-path}/drivers/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/drivers
            - github.com/tidelock/tidelock/shm
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
            - github.com/tidelock/tidelock/internal/base/framing
            - github.com/tidelock/tidelock/internal/base/tty
        rtexec:
          list-mode: lax
          files: ["${base-path}/rtexec/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/rtexec
            - github.com/tidelock/tidelock/shm
            - github.com/tidelock/tidelock/drivers
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
        hwil:
          list-mode: lax
          files: ["${base-path}/hwil/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/hwil
            - github.com/tidelock/tidelock/hla$
            - github.com/tidelock/tidelock/timeneg
            - github.com/tidelock/tidelock/ownership
            - github.com/tidelock/tidelock/shm
            - github.com/tidelock/tidelock/rtexec/control
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
        encounter:
          list-mode: lax
          files: ["${base-path}/encounter/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/encounter
            - github.com/tidelock/tidelock/optimistic
            - github.com/tidelock/tidelock/hla$
            - github.com/tidelock/tidelock/timeneg
            - github.com/tidelock/tidelock/ownership
            - github.com/tidelock/tidelock/rtexec
            - github.com/tidelock/tidelock/drivers$
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
            - github.com/tidelock/tidelock/internal/base/trackfile
        simhw:
          list-mode: lax
          files: ["${base-path}/simhw/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/simhw
            - github.com/tidelock/tidelock/shm
            - github.com/tidelock/tidelock/drivers
            - github.com/tidelock/tidelock/internal/base/units
            - github.com/tidelock/tidelock/internal/base/textfile
            - github.com/tidelock/tidelock/internal/base/fom
        control:
          list-mode: lax
          files: ["${base-path}/rtexec/control/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
          allow:
            - github.com/tidelock/tidelock/shm
        leaves:
          list-mode: lax
          files: ["${base-path}/internal/base/units/**", "${base-path}/internal/base/textfile/**", "${base-path}/internal/base/fom/**", "${base-path}/internal/base/trackfile/**", "${base-path}/internal/base/framing/**", "${base-path}/internal/base/tty/**", "!$test"]
          deny: [{pkg: github.com/tidelock/tidelock/, desc: see the table of rooms in docs/architecture.md}]
  exclusions:
    presets: [std-error-handling]
    rules:
      - {path: _test\.go, linters: [errcheck]}

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
