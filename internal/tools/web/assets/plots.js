
// Plots, on uPlot. Each lives in a box, and takes new data without being made again.

const resizer = new ResizeObserver(entries => requestAnimationFrame(() => {
  for (const {target} of entries) {
    if (!target.isConnected) resizer.unobserve(target);
    else if (target.clientWidth) target.plot.setSize({width: target.clientWidth, height: target.plot.height});
  }
}));

// uPlot scales y to the samples nearest to each end, so of several at one time it would leave a peak off the plot.
function wholeRange(_, low, high) {
  const slack = (high - low) * 1e-9;
  return slack ? [low - slack, high + slack] : [low, low + 1];
}

const roomyRange = (_, low, high) => low == null || low === 0 && high === 0 ? [0, 1] : uPlot.rangeNum(low, high, 0.1, true);
const plainAxis = format => ({
  stroke: colour('soft'), font: '11px system-ui, sans-serif', grid: {stroke: colour('line'), width: 1}, ticks: {show: false},
  values: (_, splits) => splits.map(v => v == null ? '' : String(format(v))),
});

// plot draws data as a spec says: its title, height, series [{tone, dash, bars, steps, edge}], formats x and y, and under(u).
function plot(box, spec, data) {
  const heading = el('h3', {}, spec.title, 'note' in spec ? el('small', {}, spec.note) : null);
  box.spec = spec;
  if (box.plot && box.palette === palette && box.plot.series.length === spec.series.length + 1) {
    box.firstChild.replaceWith(heading);
    return box.plot.setData(data);
  }
  box.plot?.destroy();
  const readout = el('output'), x = spec.x ?? (v => +v.toFixed(3) + ' s'), y = spec.y ?? digits;
  const axis = (format, more) => ({...plainAxis(format), ...more});
  box.classList.add('plot');
  box.replaceChildren(heading, readout);
  box.palette = palette;
  box.plot = new uPlot({
    width: box.clientWidth || 300, height: spec.height ?? 150, legend: {show: false}, cursor: {y: false, points: {show: false}}, padding: [8, 22, 0, 0],
    scales: {x: {time: false, range: wholeRange, ...spec.scaleX}, y: spec.scaleY ?? {range: roomyRange}},
    axes: [axis(x, {size: 24, space: 64, ...spec.axisX}), axis(spec.y ?? (v => Math.abs(v) >= 1e9 ? v.toExponential(2) : String(+v.toPrecision(8))), {
      space: 26, size: (_, labels) => 12 + 7 * Math.max(4, ...(labels ?? []).map(l => l.length)), ...spec.axisY})],
    series: [{}, ...spec.series.map(s => ({
      stroke: colour(s.tone), width: s.edge || s.bars ? 0 : 1.5, dash: s.dash, points: {show: u => !s.bars && !s.edge && u.data[0].length <= 2, fill: colour(s.tone)},
      fill: s.bars ? colour(s.tone) : undefined, paths: s.bars ? uPlot.paths.bars({size: [0.85]}) : s.steps ? uPlot.paths.stepped({align: 1}) : undefined,
    }))],
    bands: spec.series[1]?.edge ? [{series: [3, 2], fill: colour(spec.series[0].tone) + '33'}] : [],
    hooks: {
      drawClear: [u => box.spec.under?.(u)],
      setCursor: [u => { readout.value = u.cursor.idx == null ? '' : `${x(u.data[0][u.cursor.idx])}: ${y(u.data[1][u.cursor.idx])}`; }],
    },
  }, data, box);
  resizer.observe(box);
}

// plots keeps one box in a parent for each [spec, data].
function plots(parent, list) {
  while (parent.children.length > list.length) parent.lastChild.remove();
  while (parent.children.length < list.length) parent.append(el('div'));
  list.forEach(([spec, data], i) => plot(parent.children[i], spec, data));
}

function rules(u, times, tone, dash) {
  const g = u.ctx, {left, top, width, height} = u.bbox;
  g.save();
  Object.assign(g, {strokeStyle: colour(tone), lineWidth: devicePixelRatio}).setLineDash(dash);
  g.beginPath();
  for (const x of times.map(t => u.valToPos(t, 'x', true)).filter(x => x >= left && x <= left + width + 1)) { g.moveTo(x, top); g.lineTo(x, top + height); }
  g.stroke();
  g.restore();
}

function shade(u, from, to, tone) {
  const {left, top, width, height} = u.bbox, [a, b] = [from, to].map(t => Math.min(Math.max(u.valToPos(t, 'x', true), left), left + width));
  u.ctx.save();
  u.ctx.fillStyle = colour(tone) + '22';
  if (b > a) u.ctx.fillRect(a, top, Math.max(b - a, 2), height);
  u.ctx.restore();
}

const fromZero = {range: (_, low, high) => [Math.min(low, 0), high > 0 ? high * 1.08 : 1]};
const clockAxis = {incrs: [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400, 864000, 8640000, 864e6]};
const overTime = {x: v => clock(v, v % 1 ? 1 : 0), axisX: clockAxis};
const banded = (tone, steps) => [{tone, steps}, {tone, steps, edge: true}, {tone, steps, edge: true}];

function drawGallery() {
  const signal = view.scope.columns.find(c => c.source === 'encounter' && !c.unit) ?? view.scope.columns.find(c => c.source !== 'protocol');
  const list = view.rig.encounters.filter(e => !view.run.direct && embedded['series/' + e.number]?.signals.includes(signal?.name)).slice(0, 120);
  if (!fill('gallery', list.length)) return;
  plots($('gallery'), list.map(e => {
    const {time, values} = traceOf(embedded['series/' + e.number]);
    const spec = {title: `h${e.number}: ${signal.name} at ${e.mine}, from ${clock(e.start)}`, height: 130, series: [{tone: 'core'}], scaleY: fromZero, under: u => rules(u, e.actuations, 'bad', [4, 4])};
    return [spec, [time, values.get(signal.name)]];
  }));
}

function drawTiming() {
  const {pace: [wall, simulated, encounter], output_histogram: histogram, bounds, output_late: late, work, frames} = view.timing, {summary} = view.run;
  if (fill('pace', wall?.length && !view.run.direct)) {
    const data = [[0, ...wall], [0, ...simulated]];
    if (summary) [wall.at(-1), summary.simulated_s].forEach((v, i) => data[i].push(v));
    const under = u => {
      u.ctx.save();
      u.ctx.fillStyle = colour('rig') + '26';
      for (let from = 0, i = 0; i < wall.length; i++) {
        if (encounter[i + 1] === encounter[i]) continue;
        const [a, b] = [from, i].map(k => Math.min(Math.max(u.valToPos(wall[k], 'x', true), u.bbox.left), u.bbox.left + u.bbox.width));
        u.ctx.fillRect(a + 1.5, u.bbox.top, Math.max(b - a - 3, 1), u.bbox.height);
        from = i + 1;
      }
      u.ctx.restore();
    };
    plot($('pace'), {height: 190, series: [{tone: 'core'}], y: overTime.x, axisY: clockAxis, under}, data);
  }
  $('late-card').className = view.run.direct ? '' : 'half';
  $('pace-card').className = frames && !view.run.lockstep ? 'half' : '';
  if (fill('late', frames && !view.run.lockstep)) {
    $('late-note').textContent = `p50 ${digits(late.p50)} · p99 ${digits(late.p99)} · max ${digits(late.max)} µs; work p99 ${digits(work.p99)} µs`;
    const micros = v => v >= 1000 ? v / 1000 + ' ms' : v + ' µs';
    plot($('late'), {
      height: 190, series: [{tone: 'core', bars: true}], x: i => i < bounds.length ? '≤' + micros(bounds[i]) : 'more', y: v => v >= 1 ? count(v) : '',
      axisX: {incrs: [1, 2, 3, 4, 6], grid: {show: false}, space: 56}, scaleX: {range: [-0.6, bounds.length + 0.6]},
      scaleY: {distr: 3, range: (_, __, high) => [0.5, Math.max(high, 10) * 1.5]},
      axisY: {splits: u => [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9].filter(v => v < u.scales.y.max), filter: (_, splits) => splits},
    }, [histogram.map((_, i) => i), histogram.map(n => n || null)]);
  }
}

function drawTraces() {
  if (!fill('traces', view.traces.length && view.run.summary?.simulated_s !== 0)) return;
  $('traces-note').textContent = view.run.lanes > 1 ? 'effectiveness: mean and deviation over replications; counts: the first replication' : '';
  const shape = view.traces.map(t => !t.bins).join();
  if ($('traces').shape !== shape) Object.assign($('traces'), {shape}).replaceChildren();
  plots($('traces'), view.traces.map(t => {
    const {name: title, note} = t, height = 160;
    if (!t.bins) return [{title, note, height, series: [...banded('core', true), {tone: 'rig', dash: [5, 4]}], ...overTime}, t.series];
    const scaleX = {range: (u, low, high) => { const half = (u.data[0][1] - u.data[0][0] || 1) / 2; return [low - half, high + half]; }};
    return [{title, note, height, series: [{tone: 'core', bars: true}], x: digits, scaleX, scaleY: fromZero}, [t.bins.map((_, i) => t.low + (i + 0.5) * t.width), t.bins]];
  }));
}

function drawRisk() {
  const {risk} = view.predictions;
  if (fill('risk', risk)) plot($('risk'), {height: 190, series: banded('bad'), y: percent, scaleY: fromZero, ...overTime}, risk);
}
