version: "2"

run:
  timeout: 10m

linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, forbidigo, misspell, nilerr, nolintlint, revive, unconvert, usestdlibvars, wastedassign]
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    forbidigo:
      forbid:
        - {pattern: '^(rapid|quick)\.(Make)?Check', msg: 'use testenv.Property, which is seeded'}
    revive:
      rules:
        - {name: exported, arguments: [disableChecksOnMethods]}
        - {name: package-comments}
        - {name: context-as-argument, arguments: [{allowTypesBefore: "*testing.T"}]}
        - {name: error-strings}
        - {name: indent-error-flow}
        - {name: unused-parameter}
        - {name: var-naming}
    # The layers of docs/architecture.md. Each imports only what stands above it there.
    depguard:
      rules:
        base:
          list-mode: lax
          files: ["${base-path}/internal/base/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
        shm:
          list-mode: lax
          files: ["${base-path}/shm/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/shm
        hla:
          list-mode: lax
          files: ["${base-path}/hla/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/hla
        optimistic:
          list-mode: lax
          files: ["${base-path}/optimistic/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/optimistic
        timeneg:
          list-mode: lax
          files: ["${base-path}/timeneg/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/timeneg
            - github.com/tidelock/tidelock/hla$
        ownership:
          list-mode: lax
          files: ["${base-path}/ownership/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/ownership
            - github.com/tidelock/tidelock/hla$
        drivers:
          list-mode: lax
          files: ["${base-path}/drivers/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/drivers
            - github.com/tidelock/tidelock/shm
        simhw:
          list-mode: lax
          files: ["${base-path}/simhw/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/simhw
            - github.com/tidelock/tidelock/shm
            - github.com/tidelock/tidelock/drivers
        rtexec:
          list-mode: lax
          files: ["${base-path}/rtexec/**", "!${base-path}/rtexec/lab/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/rtexec/control
            - github.com/tidelock/tidelock/shm
            - github.com/tidelock/tidelock/drivers
        hwil:
          list-mode: lax
          files: ["${base-path}/hwil/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/hwil
            - github.com/tidelock/tidelock/hla$
            - github.com/tidelock/tidelock/timeneg
            - github.com/tidelock/tidelock/ownership
            - github.com/tidelock/tidelock/shm
            - github.com/tidelock/tidelock/rtexec/control
        encounter:
          list-mode: lax
          files: ["${base-path}/encounter/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/internal/base/
            - github.com/tidelock/tidelock/encounter
            - github.com/tidelock/tidelock/optimistic
            - github.com/tidelock/tidelock/hla$
            - github.com/tidelock/tidelock/timeneg
            - github.com/tidelock/tidelock/ownership
            - github.com/tidelock/tidelock/rtexec$
            - github.com/tidelock/tidelock/rtexec/control
            - github.com/tidelock/tidelock/drivers$
        control:
          list-mode: lax
          files: ["${base-path}/rtexec/control/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/, desc: see the layers in docs/architecture.md}
          allow:
            - github.com/tidelock/tidelock/shm
        store:
          list-mode: lax
          files: ["${base-path}/internal/store/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/internal/connect, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/run, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/inspect, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/tools, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/rtexec/lab, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/cli, desc: see the layers in docs/architecture.md}
        connect:
          list-mode: lax
          files: ["${base-path}/internal/connect/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/internal/run, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/inspect, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/tools, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/rtexec/lab, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/cli, desc: see the layers in docs/architecture.md}
        run:
          list-mode: lax
          files: ["${base-path}/internal/run/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/internal/inspect, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/tools, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/rtexec/lab, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/cli, desc: see the layers in docs/architecture.md}
        inspect:
          list-mode: lax
          files: ["${base-path}/internal/inspect/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/internal/tools, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/rtexec/lab, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/cli, desc: see the layers in docs/architecture.md}
        tools:
          list-mode: lax
          files: ["${base-path}/internal/tools/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/rtexec/lab, desc: see the layers in docs/architecture.md}
            - {pkg: github.com/tidelock/tidelock/internal/cli, desc: see the layers in docs/architecture.md}
        lab:
          list-mode: lax
          files: ["${base-path}/rtexec/lab/**", "!$test"]
          deny:
            - {pkg: github.com/tidelock/tidelock/internal/cli, desc: see the layers in docs/architecture.md}
  exclusions:
    presets: [std-error-handling]
    rules:
      - {path: _test\.go, linters: [errcheck]}

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
