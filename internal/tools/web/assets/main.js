
// The page's life: following a run, playing one back, and the operator's controls.

const lastTime = () => view.federation?.end ?? view.rig.end;

// Each panel, after the parts that it draws.
const panels = [
  ['run', drawRun], ['run map shapes', drawScene], ['events', drawEvents], ['rig', drawEncounters], ['timing run', drawTiming], ['timing rig run', drawHealth],
  ['verdicts', drawVerdicts], ['against', drawChanges], ['traces', drawTraces], ['predictions', drawRisk], ['federation', drawFederation],
];

function redraw(changed = Object.keys(view)) {
  for (const [parts, draw] of panels) if (parts.split(' ').some(name => changed.includes(name))) draw();
  if (embedded) drawGallery();
  drawInstant(changed.includes('run') || changed.includes('verdicts'));
}

// drawInstant draws all that depends on the time.
function drawInstant(again) {
  $('clock').value = !view.run.direct ? clock(now.time) : now.live ? clock(now.values?.time_s ?? 0) : '';
  $('scrubber').value = now.time;
  drawTiles();
  drawMap();
  drawScope(again);
  drawExpected();
  $('events').querySelectorAll('tr').forEach((row, i) => row.classList.toggle('ahead', !now.live && view.events.rows[i].time_s > now.time));
}

function seek(time) {
  now.time = Math.min(Math.max(time, 0), lastTime());
  drawInstant();
}

function pick(encounter) {
  now.picked = encounter.number;
  seek(encounter.start);
}

// unpin lets the scope follow the time again.
function unpin() {
  if (layout.encounter != null) changeLayout({encounter: null, from: null, to: null, a: null, b: null});
}

let playing = false;

function play(on) {
  $('play').textContent = (playing = on) ? 'Pause' : 'Play';
  if (on && now.time >= lastTime()) now.time = 0;
}

// advance plays on. At the automatic rate it does as the run did: fast, but at real time on the rig.
function advance(seconds) {
  const rate = +$('rate').value, next = rate ? undefined : view.rig.encounters.find(e => e.here && e.start > now.time);
  seek(Math.min(now.time + seconds * (rate || (onRig() ? 1 : Math.max(lastTime() / 30, 1))), next?.start ?? Infinity));
  if (now.time >= lastTime()) play(false);
}

function setMode(text, tone = '') { Object.assign($('mode'), {textContent: text, className: 'pill ' + tone}); }

// settle turns the page into a replay of what it has.
function settle(mode, time) {
  Object.assign(now, {live: false, status: null, values: null, time});
  setMode(mode);
  $('operator').hidden = true;
  $('transport').hidden = view.run.recording || view.run.direct;
  $('scrubber').max = lastTime();
  $('encounters').key = null;
  redraw();
}

function showOperator() {
  const {status} = now;
  setMode(status?.frozen ? 'frozen' : 'live', status?.frozen ? 'rig' : 'good');
  $('operator').hidden = !status || !token;
  $('freeze').textContent = status?.frozen ? 'Resume' : 'Freeze';
  $('abort').disabled = !status?.playing;
}

async function command(action, target, value) {
  const answer = Object.assign($('answer'), {className: 'soft', value: 'Waiting for the run…'});
  try {
    const done = await request('command', {method: 'POST', headers: {Authorization: 'Bearer ' + token}, body: JSON.stringify({action, target, value})});
    Object.assign(answer, {className: 'good', value: `${action.replace('_', ' ')}: at ${clock(done.time_ns / 1e9, 3)}`});
  } catch (error) {
    Object.assign(answer, {className: 'bad', value: error.message});
  }
}

let pressed = false; // a panel that is redrawn between press and release would lose the click

async function follow(since) {
  let reply;
  try {
    reply = await request('view?since=' + since);
  } catch (error) {
    now.served = false;
    if (view.run) settle('offline', now.time);
    return notify(`The server no longer answers (${error.message}). Look again with: tidelock replay RUN --listen PORT`);
  }
  if (pressed && !reply.over) return setTimeout(follow, 100, since);
  Object.assign(view, reply.parts);
  now.served = !reply.leaving;
  if (reply.over) {
    const {encounter, speed} = reply.playback, start = view.rig.encounters.find(e => e.number === encounter);
    settle(now.live ? 'ended' : 'replay', now.live || token || view.run.recording ? lastTime() : 0);
    if (start) showEncounter(start);
    if (speed) $('rate').append(el('option', {value: speed, selected: true}, speed + '×'));
    return play(speed > 0 && !view.run.direct);
  }
  if (!since && reply.status) {
    setFollow(true);
    $('speed').value = reply.status.speed;
  }
  Object.assign(now, {live: reply.writing, status: reply.status ?? null, time: Math.max(reply.status?.time ?? 0, reply.status?.playing ? 0 : lastTime())});
  if (!since && reply.status) followValues();
  if (reply.writing) showOperator(); else setMode('reading');
  redraw(Object.keys(reply.parts));
  setTimeout(follow, reply.behind ? 0 : reply.status?.playing ? 80 : 200, reply.revision);
}

function wire() {
  wireMap();
  wireScope();
  onpointerdown = () => { pressed = true; };
  onpointerup = onpointercancel = onblur = () => setTimeout(() => { pressed = false; });
  $('scrubber').oninput = e => { unpin(); seek(+e.target.value); };
  $('play').onclick = () => { unpin(); play(!playing); };
  $('why-close').onclick = () => fill('why', false);
  $('all-classes').onclick = e => { e.target.setAttribute('aria-pressed', e.target.getAttribute('aria-pressed') !== 'true'); drawFederation(); };
  $('freeze').onclick = () => command(now.status?.frozen ? 'resume' : 'freeze');
  $('abort').onclick = () => command('abort');
  $('order').onchange = e => { $('order-value').placeholder = e.target.value === 'heading' ? '120' : '8kn'; };
  const submit = (id, words) => { $(id).onsubmit = e => { e.preventDefault(); command(...words()); }; };
  submit('speed-form', () => ['speed', '', $('speed').value]);
  submit('ship-form', () => [$('order').value, $('ship').value, $('order-value').value]);
  $('step').onclick = () => command('step');
  new ResizeObserver(() => view.run && drawMap()).observe($('map'));
  const repaint = () => { palette = {}; if (view.run) redraw(); };
  matchMedia('(prefers-color-scheme: dark)').onchange = matchMedia('print').onchange = repaint;
  let last = performance.now();
  setInterval(() => {
    if (playing) advance((performance.now() - last) / 1000);
    last = performance.now();
  }, 40);
}

wire();
if (embedded) {
  Object.assign(view, embedded);
  settle(view.run.thinned ? 'report, thinned' : 'report', lastTime());
} else {
  follow(0);
}
