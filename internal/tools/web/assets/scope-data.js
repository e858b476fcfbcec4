
// What the scope shows, where that is kept, and how its frames are fetched.

// The layout lives in the address. A time is in seconds since the encounter began.
const layout = {encounter: null, plots: null, from: null, to: null, a: null, b: null};
const liveWindow = 20; // seconds that a running encounter shows until it is zoomed

// The token leaves the address at once, so that whoever is sent a layout cannot steer.
let token = null;

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  try {
    if (given.has('token')) sessionStorage.token = given.get('token');
    token = sessionStorage.token ?? null;
  } catch {
    token = given.get('token') ?? token; // the browser allows no storage
  }
  for (const key of ['encounter', 'from', 'to', 'a', 'b']) layout[key] = given.get(key) && isFinite(given.get(key)) ? +given.get(key) : null;
  if (!(layout.from < layout.to) || layout.from == null || layout.to == null) layout.from = layout.to = null;
  try {
    layout.plots = JSON.parse(given.get('plots')).slice(0, 32).map(names => names.map(String));
  } catch {
    layout.plots = null; // the page chooses
  }
  if (given.has('token')) writeAddress();
}

function writeAddress() {
  const pairs = Object.entries(layout).filter(([, v]) => v != null).map(([key, v]) => [key, key === 'plots' ? JSON.stringify(v) : +v.toFixed(9)]);
  history.replaceState(null, '', '#' + new URLSearchParams(pairs));
}

let columnCache = {};

function columnNamed(name) {
  if (columnCache.of !== view.scope) columnCache = {of: view.scope, named: new Map(view.scope.columns.map(c => [c.name, c]))};
  return columnCache.named.get(name);
}

const verdictOf = number => view.verdicts.cases.find(c => c.encounter === number);
const plotsOfCheck = check => [check.triggers, check.sides].filter(names => names.length).map(names => [...names]);

// firstPlots leads with a check that has failed, and goes on with the first few signals.
function firstPlots(e) {
  const failed = verdictOf(e.number)?.checks.find(c => c.verdict === 'fail'), check = view.scope.checks.find(c => c.name === failed?.name);
  const list = check ? plotsOfCheck(check) : [], order = ['expression', 'model', 'fmu', 'encounter', 'device', 'table', 'constant'];
  const worth = view.scope.columns.filter(c => order.includes(c.source) && !list.flat().includes(c.name) && !/(^|\.)(time|abort|raw)$/.test(c.name));
  const changing = worth.filter(c => c.source !== 'constant'), answer = worth.find(c => c.source === 'device'), rest = (changing.length ? changing : worth).filter(c => c !== answer);
  for (const c of rest) {
    const like = c.unit && list.find(names => names.length < 3 && columnNamed(names[0])?.unit === c.unit);
    if (like) like.push(c.name); else if (list.length < (answer ? 2 : 3)) list.push([c.name]);
  }
  if (answer) list.push([answer.name]);
  if (!view.run.lockstep && !view.run.test) list.push(['frame margin']);
  return list;
}

// A trace is {time, values: a Map by name, exact, period, marks}.
function traceOf(series) {
  return series && {
    time: series.frames.map(f => +(f * series.frame_s).toFixed(9)), values: new Map((series.signals ?? []).map((name, i) => [name, series.values[i]])),
    exact: series.exact, period: series.frame_s, marks: series.marks,
  };
}

// fetchTrace gives what the page holds, or else asks the server. It gives null if neither has the encounter.
async function fetchTrace(encounter, names, range) {
  const held = view['series/' + encounter];
  if (!embedded && now.served) {
    const query = new URLSearchParams([['encounter', encounter], ['known', 1], ...names.map(name => ['signal', name]), ...Object.entries(range)]);
    const series = await request('series?' + query).catch(() => null);
    if (series) return traceOf(series);
  }
  return held ? held.trace ??= traceOf(held) : null;
}

function againstTrace(encounter) {
  const held = view['against/' + encounter];
  return held && (held.trace ??= traceOf(held));
}

// indexAt returns the place of the point that is nearest to a time.
function indexAt(time, t) {
  let low = 0, high = time.length - 1;
  while (high - low > 1) {
    const middle = low + high >> 1;
    if (time[middle] <= t) low = middle; else high = middle;
  }
  return t - time[low] <= time[high] - t ? low : high;
}

// valueAt is undefined outside the trace, and null where the signal has no number.
function valueAt(trace, name, t) {
  const {time, period} = trace;
  return t >= time[0] - period && t <= time.at(-1) + period ? trace.values.get(name)?.[indexAt(time, t)] : undefined;
}

// extended adds later frames to a trace, and drops those before a time.
function extended(old, more, from) {
  const keep = Math.max(indexAt(old.time, from) - 1, 0), joined = (a, b) => a.slice(keep).concat(b);
  return {...more, time: joined(old.time, more.time), exact: old.exact && more.exact, values: new Map([...more.values].map(([name, v]) => [name, joined(old.values.get(name), v)]))};
}

const precise = v => v == null ? 'NaN' : Number.isInteger(v) ? String(v) : String(+v.toPrecision(7));
const inSeconds = t => +t.toFixed(6) + ' s';

// valueWords gives a value by its name if it has one, and otherwise with its unit.
function valueWords(column, v) {
  if (v === undefined) return '–';
  return column.value_names?.find(n => n.value === v)?.name ?? [precise(v), v != null && column.unit].filter(Boolean).join(' ');
}
