
// The list of signals beside the scope. While a run is under way it has their present values, and the overrides.

const maxRows = 300;
const signalRows = new Map(); // by name; a row outlives a redraw, and so does what is typed into it

function toggleSignal(name) {
  const names = scope.plots[scope.active] ?? [];
  changeLayout({plots: Object.assign([...scope.plots], {[scope.active]: names.includes(name) ? names.filter(n => n !== name) : [...names, name]})});
}

function signalRow(column) {
  const {name} = column, value = el('output'), input = el('input', {size: 6, required: true, ariaLabel: 'Value for ' + name, placeholder: column.unit ?? 'value'});
  const form = el('form', {hidden: true, onsubmit(event) {
    event.preventDefault();
    command('set', name, String(column.value_names?.find(n => n.name === input.value)?.value ?? input.value));
    form.hidden = true;
  }}, input, el('button', {}, 'Set'));
  const set = link('set', () => { form.hidden = !form.hidden; input.focus(); }, 'set'), release = link('release', () => command('release', name), 'release');
  const toggle = link(name, () => toggleSignal(name), 'name');
  toggle.title = `${name}: ${column.source}. A click puts it on the outlined plot, or takes it off.`;
  return Object.assign(el('div', {className: 'signal'}, toggle, value, set, release, form), {column, parts: {toggle, value, set, release}});
}

function drawSignals() {
  const words = $('search').value.toLowerCase().split(/\s+/), held = now.values?.set ?? {};
  const listed = c => $('search').value ? words.every(w => `${c.name} ${c.unit ?? ''}`.toLowerCase().includes(w)) : !['protocol', 'check', view.run.lockstep && 'timing'].includes(c.source);
  const found = view.scope.columns.filter(listed), shown = found.slice(0, maxRows), key = JSON.stringify(shown.map(c => c.name));
  if ($('signals').key !== key) {
    for (const c of shown) if (!signalRows.has(c.name)) signalRows.set(c.name, signalRow(c));
    const more = found.length > maxRows ? `and ${count(found.length - maxRows)} more: search for them` : found.length ? '' : 'No signal has that name.';
    Object.assign($('signals'), {key}).replaceChildren(...shown.map(c => signalRows.get(c.name)), el('p', {className: 'soft'}, more));
  }
  for (const column of shown) {
    const {name} = column, row = signalRows.get(name), {toggle, value, set, release} = row.parts, isHeld = Object.hasOwn(held, name);
    const present = now.values && Object.hasOwn(now.values.values, name) ? now.values.values[name] : undefined;
    const text = isHeld ? valueWords(column, held[name]) : present !== undefined ? valueWords(column, present) : column.unit ?? '';
    if (value.value !== text) value.value = text;
    toggle.ariaPressed = scope.plots[scope.active]?.includes(name) ?? false;
    row.classList.toggle('held', isHeld);
    set.hidden = !token || !now.values || ['protocol', 'check', 'timing'].includes(column.source);
    release.hidden = !token || !isHeld;
  }
}

function drawOverrides() {
  const held = Object.entries(now.values?.set ?? {}), past = !now.values && view.run.overridden?.length;
  $('overrides').hidden = !held.length && !past;
  $('overrides').textContent = past ? 'An operator or a script set these signals during the run: ' + view.run.overridden.join(', ')
    : 'Overridden: ' + held.map(([name, v]) => `${name} = ${valueWords(columnNamed(name) ?? {}, v)}`).join(', ');
}

// followValues asks ten times a second, for as long as the run has an executive to ask.
async function followValues() {
  const began = performance.now(), first = !now.values;
  now.values = now.status ? await request('values').catch(() => null) : null;
  if (!now.status) now.values = null;
  if (first && now.values) drawScope(true);
  drawSignals();
  drawOverrides();
  drawDevices();
  if (now.status) setTimeout(followValues, now.values ? 100 - (performance.now() - began) : 1000);
}
