
// A test's verdicts, its checks as plots, and what differs from another run.

const verdictTones = {pass: 'good', fail: 'bad', invalid: 'bad', untested: 'rig', absent: 'soft'};
const verdictWord = verdict => span('verdict ' + verdictTones[verdict], verdict);
const marginWords = margin => margin == null ? '–' : String(+margin.toPrecision(4));

// checkLink puts a check on the scope.
function checkLink(number, name) {
  const e = view.rig.encounters.find(e => e.number === number && e.frames), check = view.scope.checks.find(c => c.name === name);
  return !e ? name || '–' : link(name || 'the whole case', () => {
    showEncounter(e, check && {plots: plotsOfCheck(check)});
    $('scope-card').scrollIntoView({block: 'nearest'});
  });
}

function drawVerdicts() {
  const {cases, total} = view.verdicts;
  $('verdicts-note').textContent = total > cases.length ? `${count(cases.length)} of ${plural(total, 'case')}, with those that have not passed first` : '';
  fill('verdicts', cases.length, () => table(['Case', 'Check', 'Verdict', 'Margin', 'First failure', ''], cases.flatMap(c => {
    const aborted = c.aborted_s != null, why = c.reason ?? (aborted ? 'abort became true, and the outputs went safe' : '');
    const whole = why || !c.checks.length ? [[c.name, checkLink(c.encounter, ''), verdictWord(c.verdict), '–', aborted ? inSeconds(c.aborted_s) : '–', span('text', why)]] : [];
    return [...whole, ...c.verdict === 'invalid' ? [] : c.checks.map(k => [
      c.name, checkLink(c.encounter, k.name), verdictWord(k.verdict), marginWords(k.margin), k.first_failure_s == null ? '–' : inSeconds(k.first_failure_s),
      k.detail ? span('text', k.detail) : span('text soft', view.scope.checks.find(x => x.name === k.name)?.text ?? '')])];
  })));
}

function drawChanges() {
  const {against} = view;
  if (!against) return;
  $('changes-title').textContent = 'Against ' + against.path;
  $('changes-note').textContent = against.total > against.changes.length ? `${count(against.changes.length)} of ${count(against.total)}` : '';
  const none = against.judged + view.verdicts.total ? 'No verdict and no margin differs.' : 'Neither run has checks. The scope overlays their signals.';
  fill('changes', true, () => !against.total ? span('soft', none) : table(['Case', 'Check', 'There', 'Here', 'Margin there', 'Margin here', 'Change'], against.changes.map(c => [
    c.case, checkLink(c.encounter, c.check), verdictWord(c.against_verdict), verdictWord(c.verdict), marginWords(c.against_margin), marginWords(c.margin),
    c.margin == null || c.against_margin == null ? '–' : (c.margin > c.against_margin ? '+' : '') + marginWords(c.margin - c.against_margin)])));
}

const maxCheckPlots = 48;

// drawChecks plots each check of a case that has been judged, with its limit, its window and its first failure.
async function drawChecks(e) {
  const judged = verdictOf(e.number), result = name => judged.checks.find(k => k.name === name) ?? {verdict: 'absent'};
  const failed = c => +(result(c.name).verdict === 'fail'), checks = judged ? view.scope.checks.filter(c => c.sides.length).sort((x, y) => failed(y) - failed(x)).slice(0, maxCheckPlots) : [];
  const box = $('checks');
  if (!fill('checks', checks.length) || box.number === e.number && box.palette === palette) return;
  Object.assign(box, {number: e.number, palette});
  const trace = await fetchTrace(e.number, [...new Set(checks.flatMap(c => c.sides.slice(0, 6)))], {points: 1000});
  if (box.number !== e.number || !fill('checks', trace)) return;
  $('checks-note').textContent = encounterWords(e) + '; dashed: the limit; shaded: not judged; red: the first failure';
  box.replaceChildren();
  plots(box, checks.map(c => {
    const sides = c.sides.slice(0, 6).filter(name => trace.values.has(name)), {verdict, margin} = result(c.name);
    const under = u => {
      shade(u, -1, c.from_s, 'soft');
      shade(u, c.to_s, trace.time.at(-1) + 1, 'soft');
      paintMarks(u, trace.marks.filter(m => m.check === c.name));
    };
    const series = sides.map((name, i) => isFinite(name) || i % 2 ? {tone: 'rig', dash: [5, 4]} : {tone: lineTones[i]});
    const title = [checkLink(e.number, c.name), ' ', verdictWord(verdict), margin == null ? '' : span('soft', ' margin ' + marginWords(margin))];
    return [{title, note: c.text, series, under}, [trace.time, ...sides.map(name => trace.values.get(name))]];
  }));
}
