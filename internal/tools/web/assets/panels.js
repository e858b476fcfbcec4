
// The panels that are text and tables.

// laneWords says which replication of a campaign the page shows.
const laneWords = () => [view.run.lanes > 1 && `replication ${view.run.replication}`, view.run.plan && `plan ${view.run.plan}`].filter(Boolean).join(', ');

function drawTiles() {
  const {run, timing, rig} = view, {summary, outcome} = run, tiles = [];
  const tile = (label, value, note, tone = '') => tiles.push(el('div', {className: 'tile', title: `${value}: ${note}`}, el('small', {}, label), el('b', {className: tone}, value), el('small', {}, note)));
  if (view.federation) {
    const {objects, updates, interactions, violations} = view.federation.totals;
    tile('Objects', count(objects), 'discovered');
    tile('Updates', count(updates), 'kept as they came');
    tile('Interactions', count(interactions), plural(Object.keys(view.federation.sent).length, 'kind'));
    tile('Bad values', count(violations), 'that break the FOM', violations ? 'bad' : 'good');
  }
  if (run.test) {
    const {counts, total} = view.verdicts, verdict = run.verdict || (counts.invalid ? 'invalid' : counts.fail ? 'fail' : now.live ? 'running' : 'unfinished');
    tile('Verdict', verdict.toUpperCase(), total ? `${count(counts.pass ?? 0)} of ${plural(total, 'case')} passed${now.live ? ' so far' : ''}` : 'no case has ended', verdictTones[verdict]);
  }
  const encounter = onRig();
  if (!embedded && !run.direct && (run.signals.length || rig.total)) {
    const {status} = now, regulating = Object.keys(rig.regulating).filter(name => now.live ? rig.regulating[name].at(-1)[1] < 0 : name === 'core' || holds(rig.regulating[name]));
    const state = status?.executive ?? (encounter ? 'Simulating Encounter' : 'Idle');
    const pace = status?.frozen ? 'frozen' : !encounter ? 'the core runs ahead' : run.lockstep ? 'lockstep' : status ? status.speed + '× real time' : 'on the wall clock';
    tile('Executive', state.split(' ')[0], encounter ? `h${encounter.number} at ${encounter.mine}` : state === 'Idle' ? 'outputs are safe' : state, encounter ? 'rig' : '');
    tile('Regulating', regulating.join(' + ') || 'nobody', pace, regulating.length > 1 ? 'rig' : '');
  }
  if (run.lanes > 1) tile(run.plan ? 'Plan shown' : 'Replication shown', run.plan || String(run.replication), run.plan ? `replication ${run.replication}` : `of ${count(run.lanes)}`);
  const suspect = summary?.hardware?.suspect ?? rig.encounters.filter(e => e.suspect).length;
  if (suspect) tile('Suspect', plural(suspect, 'rig run'), 'see the warnings', 'bad');
  if (outcome?.extrapolated) tile('Extrapolated', 'a guess is committed', 'see the warnings', 'bad');
  if (outcome) {
    tile('Ships lost', `${outcome.ships_lost} of ${count(summary.ships)}`, plural(outcome.actuations, 'actuation'), outcome.ships_lost ? 'bad' : 'good');
    tile('Mines gone', `${outcome.detonations + (outcome.neutralised ?? 0)} of ${count(summary.mines)}`, `effectiveness ${outcome.effectiveness.toFixed(3)}`);
  } else if (!view.federation && !run.direct) {
    const lost = view.map.ships.filter(s => s.lost != null).length;
    tile('Ships lost', `${lost} of ${count(view.map.ships.length)}`, 'so far', lost ? 'bad' : '');
  }
  if (summary) tile('Simulated', clock(summary.simulated_s, 0), `in ${digits(summary.wall_s)} s`);
  if (rig.total) {
    const frames = timing.frames || summary?.hardware.frames || 0, overruns = timing.frames ? timing.overruns : summary?.hardware.overruns ?? 0;
    if (!run.test) tile('Rig runs', count(rig.total), plural(rig.encounters.filter(e => e.fault && !e.aborted).length, 'fault'));
    tile('Frames', count(frames), run.lockstep ? 'in lockstep' : plural(overruns, 'overrun'));
    if (timing.frames && !run.lockstep) tile('Outputs late, p99', digits(timing.output_late.p99) + ' µs', `max ${digits(timing.output_late.max)} µs`);
  }
  $('tiles').replaceChildren(...tiles);
}

function drawRun() {
  const {run} = view, {summary} = run;
  $('name').textContent = run.name;
  document.title = run.name + ' · Tidelock';
  document.body.classList.toggle('direct', run.direct);
  $('ship-form').hidden = run.direct;
  $('step').hidden = !run.test;
  $('abort').textContent = run.direct ? 'Abort case' : 'Abort encounter';
  drawOverrides();
  const stopped = {fault: 'Stopped by a fault: ' + summary?.error, interrupted: 'The run was interrupted.'}[summary?.ended];
  notify(run.doubt || stopped || (embedded && !summary && !run.recording && 'The run had not ended when this report was made.'));
  const facts = [['Started', run.started], ['Scenario', run.scenario_file], ['Seed', !run.recording && !run.direct && run.seed], ['Digest', run.outcome?.digest], ['Host', run.host], ['Build', run.build]];
  fill('repeat', true, () => [
    el('pre', {}, run.repeat),
    run.recording ? '' : el('p', {className: 'soft'}, 'A real device, a feed or an operator may do otherwise next time. From the log alone, ', el('code', {}, 'tidelock replay RUN --verify'), ' repeats this very run.'),
    el('dl', {}, facts.filter(f => f[1]).flatMap(([name, value]) => [el('dt', {}, name), el('dd', {}, value)])),
    ...run.rigs?.map(r => el('details', {}, el('summary', {className: 'soft'}, `Rig ${r.label}: ${r.from}`), el('pre', {}, r.text))) ?? [],
    run.rig && !run.rigs ? el('details', {}, el('summary', {className: 'soft'}, 'Rig: ' + (run.rig_file || 'the emulator')), el('pre', {}, run.rig)) : '']);
  fill('plans', run.lanes > 1 && run.plans?.length, () => {
    const bar = (p, key) => {
      const top = Math.max(...run.plans.map(x => x[key].high)) * 1.02 || 1, {mean, low, high} = p[key], range = el('i'), mark = el('i');
      Object.assign(range.style, {left: 100 * low / top + '%', width: 100 * (high - low) / top + '%'});
      mark.style.left = 100 * mean / top + '%';
      return span('interval', range, mark);
    };
    const words = e => [percent(e.mean), span('soft', ` (${percent(e.low)} to ${percent(e.high)})`)];
    return table(['Plan', 'Risk to a ship', '', 'Any loss', 'Ships lost', 'Neutralised', 'Effectiveness'], run.plans.map(p =>
      [p.name || 'as given', words(p.per_ship), bar(p, 'per_ship'), words(p.any_loss), digits(p.lost), digits(p.neutralised), p.effectiveness.toFixed(3)]));
  });
}

function notify(text) { Object.assign($('notice'), {hidden: !text, textContent: text || ''}); }

function drawScene() {
  const {run, map} = view;
  fill('map', !run.recording && !run.direct);
  $('map-note').textContent = [laneWords(), map.omitted && `${count(map.omitted)} objects left out`].filter(Boolean).join(', ');
  for (const key of document.querySelectorAll('.of-rig')) key.hidden = !map.mines.some(m => m.hardware);
  if ($('ships').children.length !== map.ships.length) $('ships').replaceChildren(...map.ships.map(s => el('option', {value: s.name})));
  $('sensed').hidden = !view.shapes.length;
  reframe();
}

const tones = {lost: 'bad', detonated: 'bad', fault: 'bad', handover: 'rig', frame: 'rig', neutralised: 'good'};
const explainable = id => id && (!embedded || embedded['why/' + id]);
const idLink = (id, time) => explainable(id) ? link(id, () => explain(id, time), 'id') : el('code', {}, id);

function drawEvents() {
  const {rows, full} = view.events, box = $('events'), atEnd = box.scrollTop + box.clientHeight >= box.scrollHeight - 30;
  $('events-note').textContent = full ? 'the most important; an id shows why' : 'an id shows why';
  fill('events', !view.run.direct, () => rows.length ? table(null, rows.map(r => [span('soft', clock(r.time_s)), idLink(r.id, r.time_s), span('text ' + (tones[r.kind] ?? ''), r.text)])) : span('soft', 'No events.'));
  if (now.live && atEnd) box.scrollTop = box.scrollHeight;
}

async function explain(id, time) {
  if (!now.live) seek(time);
  const why = await ask('why', {id});
  $('why-title').textContent = 'Why ' + id;
  fill('why', true, () => !why ? span('soft', `Ask the log: tidelock why RUN ${id}`) : table(['Time', 'Id', 'What', 'Because of'], why.chain.map(s =>
    [span('soft', clock(s.time_s, 3)), el('code', {}, s.id), span('text ' + (tones[s.kind] ?? ''), s.text), el('code', {}, s.causes.join(', '))])));
  $('why-card').scrollIntoView({block: 'nearest'});
}

function drawEncounters() {
  const {encounters, total} = view.rig;
  $('encounters-note').textContent = [total > encounters.length && `${count(encounters.length)} of ${count(total)}`, view.run.lanes > 1 && 'the whole campaign\'s'].filter(Boolean).join(', ');
  const key = JSON.stringify(encounters);
  if ($('encounters').key === key) return;
  $('encounters').key = key;
  const timed = (...cells) => view.run.lockstep ? [] : cells, ofRig = cell => view.run.rigs ? [cell] : [];
  fill('encounters', encounters.length && !view.run.direct, () => table(['Id', ...ofRig('Rig'), 'Mine', 'Ships', 'Start', 'Length', 'Queued', 'Actuations', 'Frames', ...timed('Overruns', 'Most late'), 'End'], encounters.map(e => [
    now.live ? el('code', {}, 'h' + e.number) : link('h' + e.number, () => { showEncounter(e); $('scope-card').scrollIntoView({block: 'nearest'}); }, 'id'),
    ...ofRig(e.rig), e.mine, e.ships.join(', '), clock(e.start), (e.end - e.start).toFixed(1) + ' s', e.queued >= 0.05 ? e.queued.toFixed(1) + ' s' : '–', e.ended ? e.actuations.length : '–',
    count(e.frames), ...timed(count(e.overruns), digits(e.late_us) + ' µs'), e.unused ? 'not needed' : e.aborted ? 'aborted' : e.fault ? span('bad', 'fault') : e.suspect ? span('bad', 'suspect') : e.ended ? e.repeat ? 'repeat' : 'done' : span('rig', now.live ? 'playing' : 'cut')])));
}

// drawDevices has the present counters while there are some. Round trips are known at each encounter's end.
function drawDevices() {
  const logged = view.timing.devices, present = view.run.rigs ? null : now.values?.devices, devices = present?.length ? present : logged;
  $('devices-note').textContent = present?.length ? 'now' : 'as of the last encounter\'s end';
  fill('devices', devices.length, () => {
    const counters = [...new Set(devices.flatMap(d => Object.keys(d).filter(k => typeof d[k] === 'number')))];
    const trip = (d, {round_trip_us: t} = logged.find(x => x.device === d.device) ?? {}) => t ? `${digits(t.p50)}, ${digits(t.p99)} µs` : '–';
    return table(['Device', ...counters.map(k => k[0].toUpperCase() + k.slice(1).replaceAll('_', ' ')), 'Round trip, p50 and p99'], devices.map(d =>
      [d.device, ...counters.map(k => count(d[k] ?? 0)), trip(d)]));
  });
}

function drawHealth() {
  const {slips} = view.timing, {summary} = view.run;
  drawDevices();
  const hardware = summary?.hardware ?? {}, rows = [
    ...view.rig.encounters.filter(e => e.fault && !e.aborted).map(e => [span('bad', 'fault'), `h${e.number} at ${clock(e.end)}: ${e.fault}`]),
    ...hardware.fallbacks ? [[span('rig', 'fallback'), `The model decided ${plural(hardware.fallbacks, 'encounter')} in the rig's place.`]] : [],
    ...hardware.late_inputs ? [[span('rig', 'late'), `${plural(hardware.late_inputs, 'input')} applied in a later frame.`]] : [],
    ...(view.run.warnings ? [] : hardware.not_granted ?? []).map(text => [span('rig', 'not granted'), text]),
    ...(view.run.warnings ?? summary?.warning_list ?? []).map(text => [span('rig', 'warning'), text]),
    ...slips.map(([time, number, by]) => [span('rig', 'slip'), `h${number} at ${clock(time)}: the schedule slipped by ${digits(by * 1e3)} ms.`])];
  fill('faults', !view.run.recording || rows.length, () => rows.length ? table(null, rows.map(([kind, text]) => [kind, span('text', text)])) : span('soft', 'None.'));
  $('repeat-card').className = view.run.recording ? '' : 'half';
}

function drawExpected() {
  const {list} = view.predictions, p = now.live ? list.at(-1) : list.findLast(p => p.time_ns <= now.time * 1e9) ?? list[0];
  if (p && $('expected').drawn === p) return;
  $('expected').drawn = p;
  const risk = r => `${percent(r.any_loss.mean)} (${percent(r.any_loss.low)} to ${percent(r.any_loss.high)})`;
  if (p) $('risk-note').textContent = `any loss within ${clock(p.horizon_ns / 1e9, 0)} of ${clock(p.time_ns / 1e9, 0)}: ` +
    (p.plan_list?.length > 1 ? p.plan_list.map(r => `${r.plan} ${risk(r)}`).join(', ') : risk(p));
  fill('expected', p, () => !p.passage_list?.length ? span('soft', 'None within the horizon.') : table(['Enters', 'Ship', 'Mine', 'Closest', '5% to 95%', 'Actuates'], p.passage_list.slice(0, 7).map(e =>
    [clock(e.enter_ns / 1e9, 0), e.ship, span(e.hardware ? 'rig' : '', e.mine), digits(e.closest_m) + ' m',
      ...p.plan_list ? [`${digits(e.closest_low_m)} to ${digits(e.closest_high_m)} m`, percent(e.actuation_chance)] : ['', '']])));
}
