// Package web is the page that shows a run. A [Server] serves it live, and
// [Report] writes the same page as one file, with its data inside.
package web

import (
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"

	"github.com/tidelock/tidelock/internal/inspect/analysis"
)

//go:embed assets
var assets embed.FS

func asset(names ...string) string {
	var text strings.Builder
	for _, name := range names {
		data, err := assets.ReadFile("assets/" + name)
		if err != nil {
			panic(err) // it is embedded
		}
		text.Write(data)
	}
	return text.String()
}

// page returns the page with this JSON inside. Its policy lets only its own script run, and load nothing.
func page(data []byte, connect string) []byte {
	script := "/*\n" + asset("uplot/LICENSE") + "*/\n" + asset("uplot/uPlot.iife.min.js", "base.js", "map.js", "plots.js", "scope-data.js", "scope.js", "signals.js", "verdicts.js", "panels.js", "federation.js", "main.js")
	style := asset("uplot/uPlot.min.css", "page.css")
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	policy := "default-src 'none'; img-src data:; base-uri 'none'; form-action 'none'; connect-src " + connect + "; script-src " + hash(script) + "; style-src " + hash(style)
	return []byte(strings.NewReplacer("{policy}", policy, "{style}", style, "{script}", script, "{data}", string(data)).Replace(asset("page.html")))
}

const (
	reportVersion = 1
	maxReport     = 4_800_000 // bytes
)

// Report returns the report of a view that has been read, with another run's signals beside its own unless that is nil.
// It thins lists and plots until they fit.
func Report(ctx context.Context, view, against *analysis.View) ([]byte, error) {
	all, err := view.Whole(ctx, against, false)
	if err == nil && view.Updates > 0 {
		all.Plots, err = analysis.Plots(ctx, view.Log.Path, func(_, _ string) bool { return true })
	}
	if err != nil {
		return nil, err
	}
	for share := 1.0; share > 1e-6 && ctx.Err() == nil; share /= 2 {
		whole := all.Parts(share)
		whole["version"] = reportVersion
		data, err := json.Marshal(whole) // it escapes "<", so no text can end the element
		if err != nil {
			return nil, err
		}
		if html := page(data, "'none'"); len(html) <= maxReport {
			return html, nil
		}
	}
	return nil, errors.New("the report cannot be made small enough")
}
