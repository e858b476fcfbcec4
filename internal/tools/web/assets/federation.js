
// A recorded federation: its class tree, and a plot of any attribute.

const opened = new Map(); // what the user has folded or unfolded
let plotted = null; // the object and attribute, and when they were last asked for

function branch(key, open, label, children) {
  const node = el('details', {open: opened.get(key) ?? open}, el('summary', {}, label));
  const grow = () => node.open && node.children.length === 1 && node.append(...children());
  node.ontoggle = () => { opened.set(key, node.open); grow(); };
  grow();
  return node;
}

function drawFederation() {
  const f = view.federation;
  if (!fill('tree', f)) return;
  const all = $('all-classes').getAttribute('aria-pressed') === 'true';
  const used = [...new Set([...f.objects.map(o => o.class), ...Object.keys(f.sent)])];
  const inUse = name => used.some(u => u === name || u.startsWith(name + '.'));
  const below = parent => f.classes.filter(name => name.slice(0, Math.max(name.lastIndexOf('.'), 0)) === parent && (all || inUse(name))).map(classNode);
  const objectNode = (o, i) => branch('object ' + o.name, i === 0, [el('b', {}, o.name), span('soft', ` ${o.federate}, ${plural(o.updates, 'update')}${o.removed ? ', removed' : ''}`)], () =>
    [el('div', {}, table(null, Object.entries(o.values).map(([name, value]) => [link(name, () => plotAttribute(o.name, name)), span('text', el('code', {}, value))])))]);
  function classNode(name) {
    const objects = f.objects.filter(o => o.class === name), sent = Object.hasOwn(f.sent, name) ? f.sent[name] : 0;
    const label = [name.split('.').at(-1), span('soft', objects.length ? ' ' + plural(objects.length, 'object') : sent ? ` ${count(sent)} sent` : '')];
    const empty = !objects.length && !f.classes.some(c => c.startsWith(name + '.') && (all || inUse(c)));
    return empty ? el('p', {}, label) : branch('class ' + name, inUse(name), label, () => [...objects.map(objectNode), ...below(name)]);
  }
  fill('tree', true, () => used.length || all ? below('') : span('soft', 'Nothing has been heard yet.'));
  fill('violations', f.violations.length, () => table(['Time', 'Federate', 'Object', 'Value', 'Problem', 'Bytes'], f.violations.map(v =>
    [clock(v.time, 3), span('bad', v.federate), v.object, v.name, span('text', v.problem), el('code', {}, v.raw)])));
  if (plotted && performance.now() > plotted.next) plotAttribute(plotted.object, plotted.attribute);
}

// plotAttribute has the log read afresh, so a live plot rests for longer than that took.
async function plotAttribute(object, attribute) {
  const began = performance.now(), asked = plotted = {object, attribute, next: Infinity}, fields = await ask('plot', {object, attribute});
  if (asked !== plotted) return;
  plotted.next = performance.now() + Math.max(4 * (performance.now() - began), 1000);
  const list = Object.entries(fields ?? {}).map(([title, data]) => [{title, series: [{tone: 'core', steps: true}]}, data]);
  $('attribute-title').textContent = `${attribute} of ${object}` + (list.length ? '' : fields ? ' holds no number' : ' is not here: ask tidelock query');
  fill('attribute', true);
  plots($('attribute'), list);
}
