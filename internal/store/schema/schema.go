// Package schema holds the JSON Schemas of scenarios, rigs and tests, and a commented example of each.
package schema

import "embed"

// Files are those that "tidelock init" writes.
//
//go:embed *.json *.yaml
var Files embed.FS
