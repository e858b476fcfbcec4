
// The scope: plots of one encounter's signals, on one time axis, with one zoom and two cursors.

const scope = {e: null, plots: [], active: 0, trace: null, hover: null, atCursor: {}, fetched: {}, busy: false, again: false};
const lineTones = ['core', 'rig', 'good', 'other', 'teal', 'pink', 'olive', 'bad'];
const markTones = {check: 'bad', fault: 'bad', actuation: 'bad', suspect: 'pink', injected: 'rig', order: 'other', console: 'teal', slip: 'soft'};

// scopeEncounter returns the one that was chosen; or else the one on the rig, the first that has failed, or the one before.
function scopeEncounter() {
  const played = view.rig.encounters.filter(e => e.frames), chosen = played.find(e => e.number === layout.encounter);
  if (chosen || view.run.direct) return chosen ?? (now.live ? played.at(-1) : played.find(e => e.number === view.verdicts.cases[0]?.encounter) ?? played[0]);
  return [onRig(), played.findLast(e => e.here && e.start <= now.time), played.find(e => e.here), played[0]].find(e => e?.frames);
}

const encounterWords = e => view.run.direct ? e.mine : `h${e.number}: ${e.mine}, with ${e.ships.join(', ')}`;
const scopeEnd = () => Math.max((scope.e.frames - 1) * scope.e.frame_s, scope.e.frame_s);
const rolling = () => now.live && !scope.e.ended && layout.from == null;
const scopeRange = () => layout.from != null ? [layout.from, layout.to] : [rolling() ? Math.max(scopeEnd() - liveWindow, 0) : 0, scopeEnd()];

// changeLayout fixes what the page had chosen, so that the address says all that is shown.
function changeLayout(change) {
  Object.assign(layout, {plots: scope.plots, encounter: now.live && layout.from == null && change.from == null ? layout.encounter : scope.e?.number}, change);
  writeAddress();
  drawScope(true);
}

function zoom(from, to) {
  const least = 4 * scope.e.frame_s, middle = (from + to) / 2;
  if (to - from < least) [from, to] = [middle - least / 2, middle + least / 2];
  changeLayout({from: Math.max(from, 0), to: Math.max(Math.min(to, scopeEnd()), least)});
}

// drawScope runs once at a time, since it waits for the server.
async function drawScope(again) {
  scope.again ||= again;
  if (scope.busy) return void (scope.stale = true);
  scope.busy = true;
  try {
    do {
      const changed = scope.again;
      scope.again = scope.stale = false;
      await refreshScope(changed);
    } while (scope.stale);
  } finally {
    scope.busy = false;
  }
}

async function refreshScope(changed) {
  const e = scopeEncounter(), before = scope.e;
  $('scope-card').hidden = !e && !now.values;
  if (!e) return drawSignals();
  scope.e = e;
  if (!changed && before?.number === e.number && before.frames === e.frames && before.ended === e.ended) {
    return now.live || view.run.direct || scopeBoxes().forEach(box => box.plot.redraw(false));
  }
  scope.plots = (layout.plots ?? firstPlots(e)).map(names => names.filter(columnNamed));
  if (!scope.plots.length) scope.plots = [[]];
  scope.active = Math.min(scope.active, scope.plots.length - 1);
  await fetchScope(e, [...new Set(scope.plots.flat())]);
  drawChoice(e);
  drawSignals();
  const parent = $('scope');
  while (parent.children.length > scope.plots.length) parent.lastChild.plot.destroy(), parent.lastChild.remove();
  while (parent.children.length < scope.plots.length) parent.append(el('div', {className: 'plot'}));
  scopeBoxes().forEach(drawScopePlot);
  drawMarks();
  drawReadings();
  drawChecks(e);
}

const scopeBoxes = () => [...$('scope').children];

async function fetchScope(e, names) {
  const [from, to] = scopeRange(), points = 2 * Math.min($('scope').clientWidth || 1000, 2000), old = scope.trace, pad = e.frame_s;
  const key = JSON.stringify([e.number, names, layout.from, layout.to, rolling()]), same = scope.fetched.key === key;
  if (same && rolling() && old?.time.at(-1) > from) {
    const last = old.time.at(-1), more = await fetchTrace(e.number, names, {from: last + pad, points: Math.ceil(points * (to - last) / liveWindow) + 2});
    if (more) scope.trace = extended(old, more, from);
  } else if (!same || scope.fetched.ended !== e.ended || scope.fetched.judged !== view.verdicts.total || scope.fetched.end < to) {
    scope.trace = await fetchTrace(e.number, names, {from: from - pad, to: to + pad, points});
  }
  scope.fetched = {key, ended: e.ended, judged: view.verdicts.total, end: scopeEnd()};
  for (const cursor of ['a', 'b']) {
    const at = layout[cursor], asked = JSON.stringify([e.number, names, at]);
    if (at == null) delete scope.atCursor[cursor];
    else if (scope.atCursor[cursor]?.asked !== asked) scope.atCursor[cursor] = {asked, trace: await fetchTrace(e.number, names, {from: at - pad / 2, to: at + pad / 2})};
  }
}

function drawChoice(e) {
  const choice = $('scope-encounter'), played = view.rig.encounters.filter(x => x.frames), key = `${played.length} ${played.at(-1).number} ${view.verdicts.total} ${now.live}`;
  if (choice.key !== key) {
    const option = x => el('option', {value: x.number}, encounterWords(x) + ({fail: ' ✗', invalid: ' ✗'}[verdictOf(x.number)?.verdict] ?? ''));
    Object.assign(choice, {key}).replaceChildren(...now.live ? [el('option', {value: ''}, 'the latest')] : [], ...played.map(option));
  }
  choice.value = now.live && layout.encounter == null ? '' : e.number;
  choice.hidden = played.length < 2;
  const detail = !scope.trace ? 'its frames were left out of this report' : scope.trace.exact ? 'every frame' : 'thinned, with every peak' + (now.served ? '; zoom in for every frame' : '');
  $('scope-note').textContent = [!(view.run.direct && played.length > 1) && encounterWords(e), detail, view.against && (againstTrace(e.number) ? 'dashed: ' + view.against.path : 'the other run lacks it')].filter(Boolean).join(' · ');
}

// linesOf lists a plot's lines. Signals in another unit than the first go to the right axis.
function linesOf(names) {
  const unit = names.map(name => columnNamed(name).unit).find(Boolean), other = againstTrace(scope.e.number);
  return names.flatMap((name, i) => {
    const column = columnNamed(name), line = {name, column, tone: lineTones[i % lineTones.length], scale: column.unit && column.unit !== unit ? 'right' : 'y'};
    return other?.values.has(name) && !isFinite(name) ? [line, {...line, other}] : [line];
  });
}

function dataOf(lines) {
  const own = scope.trace ?? {time: [], values: new Map()}, other = lines.find(l => l.other)?.other;
  const columns = (trace, list) => [trace.time, ...list.map(l => trace.values.get(l.name) ?? trace.time.map(() => null))];
  if (!other) return columns(own, lines.length ? lines : [{}]);
  return uPlot.join(lines.map(l => columns(l.other ?? own, [l])));
}

function valueAxis(lines, scale) {
  const own = lines.filter(l => l.scale === scale).map(l => l.column), units = new Set(own.map(c => c.unit).filter(Boolean));
  const named = own.length && own.every(c => c.value_names) ? own[0].value_names : null, unit = units.size === 1 ? ' ' + [...units][0] : '';
  const words = v => named?.find(n => n.value === v)?.name.slice(0, 10) ?? (Math.abs(v) >= 1e7 || v && Math.abs(v) < 1e-4 ? v.toExponential(2) : +v.toPrecision(7)) + unit.slice(0, 6);
  return {...plainAxis(words), scale, side: scale === 'y' ? 3 : 1, size: innerWidth < 600 ? 58 : 76, space: 28, ...scale !== 'y' && {grid: {show: false}}, ...named && {incrs: [1, 2, 5, 10, 20, 50, 100, 1e3, 1e4, 1e6, 1e9]}};
}

function drawScopePlot(box, place) {
  const lines = linesOf(scope.plots[place]), anyRight = scope.plots.some(names => linesOf(names).some(l => l.scale === 'right'));
  const shape = JSON.stringify([lines.map(l => [l.name, !!l.other]), anyRight, scope.plots.length]), last = place === scope.plots.length - 1;
  box.classList.toggle('active', place === scope.active && scope.plots.length > 1);
  if (box.shape === shape && box.palette === palette) return box.plot.setData(dataOf(lines));
  box.plot?.destroy();
  const remove = name => changeLayout({plots: scope.plots.map((names, i) => names.filter(n => i !== place || n !== name)).filter((names, i) => names.length || i !== place)});
  const cells = lines.map(() => [0, 1, 2, 3].map(() => el('td')));
  const legend = el('table', {className: 'legend'}, lines.map((l, i) => el('tr', {},
    el('td', {}, el('i', {className: l.tone + (l.other ? ' dashed' : '')}), l.other ? span('soft', l.name + ', other run') : l.name, l.other ? null : link('×', () => remove(l.name), 'remove')), cells[i])));
  box.replaceChildren(lines.length ? legend : el('p', {className: 'soft'}, 'Choose signals for this plot from the list. ', link('Remove it', () => remove())));
  box.onpointerdown = () => { scope.active = place; scopeBoxes().forEach(b => b.classList.toggle('active', b === box && scope.plots.length > 1)); drawSignals(); };
  Object.assign(box, {shape, palette, lines, cells});
  const right = lines.some(l => l.scale === 'right'), steps = uPlot.paths.stepped({align: 1}), straight = uPlot.paths.linear();
  const few = u => scope.trace?.exact && u.series[0].idxs && u.series[0].idxs[1] - u.series[0].idxs[0] < u.width / 10;
  box.plot = new uPlot({
    width: box.clientWidth || 300, height: (scope.plots.length < 3 ? 250 : 150) + 24 * last, legend: {show: false}, padding: [8, right ? 0 : anyRight ? valueAxis([], 'y').size : 16, last ? 0 : 8, 0],
    cursor: {y: false, points: {show: false}, sync: {key: 'scope'}, drag: {setScale: false, dist: 4}, bind: {dblclick: () => () => changeLayout({from: null, to: null, a: null, b: null})}},
    scales: {x: {time: false, range: scopeRange}, y: {range: roomyRange}, right: {range: roomyRange}},
    axes: [{...plainAxis(v => last ? inSeconds(v) : ''), size: 24 * last, space: 80}, valueAxis(lines, 'y'), ...right ? [valueAxis(lines, 'right')] : []],
    series: [{}, ...(lines.length ? lines : [{tone: 'line'}]).map(l => ({
      stroke: colour(l.tone), width: l.other ? 1.2 : 1.5, dash: l.other && [5, 4], scale: l.scale, points: {show: u => !l.other && few(u), size: 5, fill: colour(l.tone)},
      paths: (u, ...rest) => (scope.trace?.exact ? steps : straight)(u, ...rest),
    }))],
    hooks: {
      drawClear: [paintMarks], draw: [paintCursors],
      setCursor: [u => { scope.hover = u.cursor.left >= 0 ? u.posToVal(u.cursor.left, 'x') : null; drawReadings(); }],
      setSelect: [u => {
        const {left, width} = u.select;
        u.setSelect({width: 0}, false);
        if (width > 3 && scope.pressed?.plot === u) zoom(u.posToVal(left, 'x'), u.posToVal(left + width, 'x'));
      }],
    },
  }, dataOf(lines), box);
  const {over} = box.plot;
  over.onpointerdown = event => { scope.pressed = {plot: box.plot, x: event.clientX}; };
  over.onpointerup = event => Math.abs(event.clientX - scope.pressed?.x) < 4 && placeCursor(box.plot.posToVal(event.clientX - over.getBoundingClientRect().left, 'x'));
  resizer.observe(box);
}

// placeCursor sets A, then B, and then starts again.
function placeCursor(t) {
  const at = Math.round(Math.min(Math.max(t, 0), scopeEnd()) / scope.e.frame_s) * scope.e.frame_s;
  changeLayout(layout.a != null && layout.b == null ? {b: at} : {a: at, b: null});
}

function paintMarks(u, marks = scope.trace?.marks) {
  for (const m of marks ?? []) {
    if (m.to_s > m.from_s) shade(u, m.from_s, m.to_s, markTones[m.kind]);
    if (m.to_s === m.from_s || m.kind === 'check') rules(u, [m.to_s], markTones[m.kind], m.kind === 'check' ? [] : [4, 4]);
  }
}

function paintCursors(u) {
  if (!now.live && !view.run.direct) rules(u, [now.time - scope.e.start], 'soft', [1, 3]);
  for (const name of ['a', 'b'].filter(name => layout[name] != null)) {
    rules(u, [layout[name]], 'ink', []);
    const x = u.valToPos(layout[name], 'x', true), g = u.ctx;
    g.save();
    Object.assign(g, {fillStyle: colour('ink'), font: `600 ${11 * devicePixelRatio}px system-ui, sans-serif`, textAlign: 'left', textBaseline: 'top'});
    if (x >= u.bbox.left && x <= u.bbox.left + u.bbox.width) g.fillText(name.toUpperCase(), x + 3 * devicePixelRatio, u.bbox.top);
    g.restore();
  }
}

// drawReadings fills in each line's value under the pointer and at the cursors. A value from a thinned stretch has a ≈.
function drawReadings() {
  const {a, b} = layout, hover = scope.hover ?? (rolling() ? scopeEnd() : null), frame = scope.e.frame_s;
  const times = [hover != null && inSeconds(Math.round(hover / frame) * frame), a != null && 'A ' + inSeconds(a), b != null && 'B ' + inSeconds(b), a != null && b != null && 'B − A ' + inSeconds(b - a)];
  $('readings').replaceChildren(...times.some(Boolean) ? times.filter(Boolean).map(text => span('', text)) : [span('soft', 'Drag to zoom. Click for cursor A, and again for B. A double click shows all.')]);
  for (const {lines, cells} of scopeBoxes()) {
    lines?.forEach((l, i) => {
      const read = (t, trace) => t == null || !(trace = l.other ?? trace) ? {} : {v: valueAt(trace, l.name, t), near: trace.exact ? '' : '≈ ', shown: true};
      const [h, x, y] = [read(hover, scope.trace), read(a, scope.atCursor.a?.trace), read(b, scope.atCursor.b?.trace)];
      [['', h], ['A ', x], ['B ', y]].forEach(([label, r], k) => { cells[i][k].textContent = r.shown ? label + r.near + valueWords(l.column, r.v) : ''; });
      cells[i][3].textContent = x.v != null && y.v != null ? 'Δ ' + (x.near || y.near) + valueWords({unit: l.column.unit}, y.v - x.v) : '';
    });
  }
}

function drawMarks() {
  const [from, to] = scopeRange(), list = (scope.trace?.marks ?? []).filter(m => m.to_s >= from && m.from_s <= to).sort((x, y) => x.from_s - y.from_s), key = JSON.stringify(list);
  if ($('marks').key === key) return;
  const around = m => { const room = Math.max(m.to_s - m.from_s, (to - from) / 20); zoom(m.from_s - room, m.to_s + room); };
  Object.assign($('marks'), {key}).replaceChildren(table(null, list.map(m =>
    [link(inSeconds(m.from_s) + (m.to_s > m.from_s ? ' to ' + inSeconds(m.to_s) : ''), () => around(m)), span(markTones[m.kind], m.kind), span('text', m.text)])));
}

function wireScope() {
  readAddress();
  onhashchange = () => { readAddress(); if (view.run) drawScope(true); };
  $('scope-encounter').onchange = event => showEncounter(view.rig.encounters.find(e => e.number === +event.target.value));
  $('add-plot').onclick = () => { scope.active = scope.plots.length; changeLayout({plots: [...scope.plots, []]}); };
  $('zoom-out').onclick = () => { const [from, to] = scopeRange(); zoom(2 * from - to, 2 * to - from); };
  $('zoom-all').onclick = () => changeLayout(rolling() ? {from: 0, to: scopeEnd()} : {from: null, to: null, ...now.live && {encounter: null}});
  $('clear-cursors').onclick = () => changeLayout({a: null, b: null});
  $('search').oninput = drawSignals;
}

// showEncounter follows the run again if it is given none.
function showEncounter(e, more) {
  changeLayout({encounter: e?.number ?? null, from: null, to: null, a: null, b: null, plots: layout.plots, ...more});
  if (e && !now.live && !view.run.direct) pick(e);
}
