package tests

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// A browser is headless Chromium. Anything on its console fails the test.
type browser struct {
	t   testing.TB
	ctx context.Context
}

func browse(t testing.TB) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.WindowSize(1280, 900),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, stop := context.WithTimeout(context.Background(), 3*time.Minute)
	ctx, free := chromedp.NewExecAllocator(ctx, options...)
	ctx, shut := chromedp.NewContext(ctx)
	console, heard := chromedp.Console(ctx), make(chan []string)
	go func() {
		var lines []string
		for m, err := range console {
			if err != nil {
				break
			}
			lines = append(lines, fmt.Sprintf("%+v", m))
		}
		heard <- lines
	}()
	t.Cleanup(func() {
		shut()
		free()
		stop()
		if lines := <-heard; lines != nil {
			t.Errorf("the console has:\n%s", strings.Join(lines, "\n"))
		}
	})
	return &browser{t, ctx}
}

func (b *browser) act(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func (b *browser) open(url string) { b.act(chromedp.Navigate(url)) }

func (b *browser) do(script string) string {
	b.t.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script+")"))
	if err != nil {
		b.t.Fatalf("%s: %v", script, err)
	}
	return text
}

func (b *browser) until(script string) {
	b.t.Helper()
	eventually(b.t, func() bool { return b.do(script) == "true" }, func() string { return "never " + script + " in: " + b.do("JSON.stringify(document.body.innerText)") })
}

func (b *browser) sees(selector string, words ...string) {
	b.t.Helper()
	for _, w := range words {
		b.until(fmt.Sprintf("(e => e.checkVisibility() && e.innerText.includes(%q))(document.querySelector(%q))", w, selector))
	}
}

func (b *browser) scrub(seconds float64) {
	b.do(fmt.Sprintf("($('scrubber').value = %g, $('scrubber').dispatchEvent(new Event('input')))", seconds))
}

func TestThePageWatchesSteersAndScrubs(t *testing.T) {
	b, out := browse(t), filepath.Join(t.TempDir(), "out")
	p, url := listening(t, "run", save(t, t.TempDir(), "s.yaml", slowShip), "--out", out)
	b.open(url)
	b.sees("#tiles", "Simulating", "bridge + core")
	b.sees("#events", "m is handed over, with ferry")
	b.sees("#scope", "stimulus", "frame margin")
	b.until(`marks.filter(m => m.tone == 'rig').length == 2`)
	b.act(chromedp.Click("#freeze"))
	b.sees("#mode", "frozen")
	b.act(chromedp.SendKeys("#ship", "ferry"), chromedp.SendKeys("#order-value", "30"), chromedp.Click("#steer"))
	b.sees("#answer", "heading: at")
	b.act(chromedp.Click("#freeze"))
	b.sees("#events", "operator: ferry heads 30°", "ferry changes course")
	b.until(`(text => text.indexOf('ferry heads') < text.indexOf('changes course'))($('events').innerText)`)
	b.act(chromedp.Click("#abort"))
	b.sees("#mode", "ended")
	p.expect(0, "0 ships lost")
	start(t, "replay", out, "--verify").expect(0, "Identical")

	_, url = listening(t, "replay", out)
	b.open(url)
	b.sees("#tiles", "Idle")
	b.scrub(2.1)
	b.sees("#tiles", "Simulating")
	b.scrub(200)
	b.sees("#clock", "0:03:20.0")
	b.until(`Math.round(whereIs(view.map.ships[0], now.time).course * 180 / Math.PI) == 30`)
	b.do(`[...document.querySelectorAll('#events tr')].find(r => r.innerText.includes('changes course')).querySelector('button').click()`)
	b.sees("#why", "the operator orders ferry")
}

func TestTheReportShowsNamesAsText(t *testing.T) {
	b, dir := browse(t), play(t, twoCounts, "--replications", "8").dir
	start(t, "report", dir).expect(0, "report.html")
	b.open("file://" + dir + "/report.html")
	b.sees("#name", "</script><img src=x onerror=alert(1)>{script}")
	b.sees("#events", "<b>it's</b> is lost to m")
	b.sees("#plans", "Risk to a ship", "% to ")
	b.sees("#gallery", "h1", "h2")
	b.sees("#repeat", "--replications 8")
	b.do(`[...document.querySelectorAll('#events tr')].find(r => r.innerText.includes('lost to m')).querySelector('button').click()`)
	b.sees("#why", "goes to the device", "=1+1 comes within range of m")
	b.scrub(5)
	b.until(`marks.some(m => m.name == '=1+1' && m.tone == 'rig') && !document.querySelector('img, #events b')`)
	b.until(`performance.getEntriesByType('resource').length == 0`)
}

func TestTheReportKeepsToOneReplication(t *testing.T) {
	b, dir := browse(t), play(t, twoPlans).dir
	start(t, "report", dir).expect(0)
	b.open("file://" + dir + "/report.html")
	b.sees("#tiles", "Plan shown", "none")
	b.sees("#scope-note", "convoy")
	b.sees("#sensed", "footprints")
	b.until(`camera.width < 1000`) // the field, and not the convoy's whole way
	b.until(`[...document.querySelectorAll('.plot')].every(({plot}) => Math.max(...plot.data[1]) <= plot.scales.y.max)`)
	b.scrub(100)
	b.until(`marks.some(m => m.name.startsWith('survey')) && marks.some(m => m.name.startsWith('track'))`)

	start(t, "report", dir, "--plan", "sweep").expect(0)
	b.open("file://" + dir + "/report.html")
	b.sees("#scope-note", "sweeper")
	b.until(`view.shapes.length == 0`) // the log has only the first's
}

func TestTheReportOfAHugeRunIsSmallAndKeepsPeaks(t *testing.T) {
	dir, s := t.TempDir(), &scenario.Scenario{Name: "huge", Types: []scenario.MineType{{EncounterRange: 50}}}
	for i := range 12000 {
		name, at := fmt.Sprint(strings.Repeat("long name ", 30), i), scenario.Point{X: float64(i % 100 * 200), Y: float64(i / 100 * 200)}
		s.Mines = append(s.Mines, scenario.Mine{Name: name, Point: at})
		s.Ships = append(s.Ships, scenario.Ship{Name: name, Track: scenario.Track{{{Point: at}, {Time: time.Hour}}}})
	}
	log, err := runlog.Create(filepath.Join(dir, runlog.FileName), runlog.Run{Scenario: s, Replications: 1})
	if err != nil {
		t.Fatal(err)
	}
	for i := range 30000 {
		at := time.Duration(i) * time.Second
		log.Write(runlog.TopicTrace, at, runlog.Trace{Name: "level", Time: at, Value: map[int]float64{12345: 77, 23456: -5}[i], Deviation: 1, Fit: new(0.5)})
	}
	log.Write(runlog.TopicTrace, 0, runlog.Trace{Name: "spread", Bins: []float64{0.25, 0.5, 0.25}, High: 3})
	log.Write(runlog.TopicShapes, 0, runlog.Shape{Kind: "track", Name: "contact", Until: time.Hour, Points: []scenario.Point{{X: 500}}, Radius: 30})
	log.Write(runlog.TopicPredictions, 0, encounter.Prediction{Horizon: time.Hour, AnyLoss: encounter.Estimate{Mean: 0.25, High: 0.5}, Passages: []encounter.Expected{{Mine: "m", Ship: "tanker", Chance: 1}}})
	for _, kind := range []string{"footprint", "detection", "track", "tasked", "detected", "classified", "neutralised"} {
		log.Write(runlog.TopicEvents, 0, runlog.Event{Kind: kind, Mine: "m", Ship: "hunter"})
	}
	log.Close()
	if _, kinds := kindsOf(t, dir, "m"); kinds != "neutralised classified detected tasked track detection footprint" {
		t.Errorf("the hunt's chain is %s", kinds)
	}
	wantRows(t, dir, "select (select max(value) from trace), (select radius from shapes), (select any_loss from predictions), ship from predicted_passages", "77,30,0.25,tanker")
	var report struct{ Bytes int }
	if start(t, "report", dir, "--json").json(&report); report.Bytes >= 5e6 {
		t.Errorf("the report has %d bytes", report.Bytes)
	}
	b := browse(t)
	b.open("file://" + dir + "/report.html")
	b.sees("#mode", "thinned")
	b.sees("#traces", "level", "spread")
	b.sees("#expected", "tanker")
	b.until(`(v => Math.max(...v) == 77 && Math.min(...v) == -5)($('traces').firstChild.plot.data[1]) && marks.some(m => m.name == 'contact')`)
}
