package tests

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

const waves = `name: "<i>waves</i>"
frame: 1ms
duration: 20s
parameters: {gain: 1}
signals:
  level: {value: gain * time, unit: "<b>V"}
  spike: {value: "abs(time - 12.345) < 0.0001 ? 7 : 0", unit: A}
  square: time * time
faults: [{signal: square, from: 2s, to: 3s, stuck: 0}]
checks:
  - {name: low, always: level < 25}
  - {name: calm, always: spike < 10}
`

// pointAt returns where a time lies on the scope's first plot, in the window.
func (b *browser) pointAt(seconds float64) (x, y float64) {
	b.do(`$('scope').scrollIntoView({block: 'center'})`)
	at := strings.Split(b.do(fmt.Sprintf(`(u => (r => [r.left + u.valToPos(%g, 'x'), r.top + 20])(u.over.getBoundingClientRect()))($('scope').firstChild.plot)`, seconds)), ",")
	x, _ = strconv.ParseFloat(at[0], 64)
	y, _ = strconv.ParseFloat(at[1], 64)
	return x, y
}

// drag moves the mouse from one time to another with its button down. With two equal times it clicks.
func (b *browser) drag(from, to float64) {
	x, y := b.pointAt(from)
	end, _ := b.pointAt(to)
	b.act(chromedp.MouseEvent("mouseMoved", x, y), chromedp.MouseEvent("mousePressed", x, y, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent("mouseMoved", end, y, chromedp.ButtonLeft), chromedp.MouseEvent("mouseReleased", end, y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

func (b *browser) pickSignal(search string) {
	b.do(`$('search').value = ''`)
	b.act(chromedp.SendKeys("#search", search))
	b.until(`document.querySelectorAll('.signal').length == 1`)
	b.act(chromedp.Click("#signals .name"))
}

func TestTheScopeOverlaysZoomsAndMeasures(t *testing.T) {
	b, r := browse(t), runTest(t, 0, save(t, t.TempDir(), "t.yaml", waves), "--lockstep")
	_, url := listening(t, "replay", r.dir)
	b.open(url + `#plots=[["level"],["square"]]`)
	b.sees("#tiles", "PASS")
	b.sees("#verdicts", "<i>waves</i>", "calm")
	b.sees("#marks", "2 s to 3 s", "square: stuck 0")
	b.sees("#checks", "always level < 25")
	b.pickSignal("spi")
	b.until(`(u => u.series.length == 3 && Math.max(...u.data[2]) == 7 && !scope.trace.exact)($('scope').firstChild.plot)`)
	b.drag(12.2, 12.6)
	b.sees("#scope-note", "every frame")
	b.until(`scopeBoxes().every(({plot: {scales: {x}}}) => Math.abs(x.min - 12.2) < 0.05 && Math.abs(x.max - 12.6) < 0.05)`)
	b.drag(12.345, 12.345)
	b.sees("#scope", "A 12.345 <b>V", "A 7 A")
	b.drag(12.5, 12.5)
	b.sees("#readings", "B − A 0.155 s")
	b.sees("#scope", "Δ 0.155 <b>V", "Δ -7 A", "B 156.25")
	b.until(`!$('map').checkVisibility() && !document.querySelector('#scope b, #signals b, #verdicts i, h1 i')`)

	address := b.do("location.href")
	b.open("about:blank")
	b.open(address)
	b.sees("#scope", "Δ -7 A")
	b.sees("#scope-note", "every frame")
}

func TestThePageSetsAndReleasesASignal(t *testing.T) {
	b, out := browse(t), filepath.Join(t.TempDir(), "out")
	p, url := listening(t, "test", save(t, t.TempDir(), "t.yaml", strings.Replace(waves, "20s", "1h", 1)), "--out", out)
	b.open(url)
	b.act(chromedp.SendKeys("#search", "spike"))
	b.sees("#signals", "0 A")
	b.until(`!location.href.includes('token') && document.querySelectorAll('.signal').length == 1`)
	b.act(chromedp.Click("#signals .set"), chromedp.SendKeys("#signals input", "12\r"))
	b.sees("#overrides", "spike = 12 A")
	b.sees("#marks", "spike is set to 12")
	b.act(chromedp.Click("#signals .release"))
	b.until(`$('overrides').hidden`)
	b.act(chromedp.Click("#abort"))
	b.sees("#mode", "ended")
	b.sees("#overrides", "during the run: spike")
	p.expect(1)
	wantRows(t, out, "select max(spike) from signals", "12")
	start(t, "replay", out, "--verify").expect(0, "Identical")
}

func TestTheReportHoldsTwoRunsSideBySide(t *testing.T) {
	b := browse(t)
	old := runTest(t, 0, save(t, t.TempDir(), "t.yaml", waves), "--lockstep")
	changed := runTest(t, 1, save(t, t.TempDir(), "t.yaml", strings.Replace(waves, "gain: 1", "gain: 2", 1)), "--lockstep")
	p := start(t, "report", changed.dir, "--against", old.dir).expect(0, "pass, margin 5", "fail, margin -15")
	if strings.Contains(p.text(), "calm") {
		t.Errorf("a check that has not changed is listed:\n%s", p.text())
	}
	start(t, "report", old.dir, "--against", old.dir).expect(0, "No verdict and no margin differs")
	b.open("file://" + changed.dir + "/report.html")
	b.sees("#tiles", "FAIL")
	b.sees("#changes", "low", "-20")
	b.sees("#marks", "12.5 s", "low fails")
	b.sees("#scope", "level, other run")
	b.until(`(u => u.data[1].at(-1) == 40 && u.data[2].at(-1) == 20)($('scope').firstChild.plot)`)
}
