
'use strict';

// What the page knows, and the few tools that every panel uses. Text from a log
// reaches the document only as text nodes.

const $ = id => document.getElementById(id);
const embedded = JSON.parse($('data').textContent); // a report's data; null on a served page
const view = {}; // the parts, by name
const now = {time: 0, live: false, status: null};

function el(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter(c => c != null));
  return node;
}

const span = (className, ...children) => el('span', {className}, ...children);
const link = (text, onclick, className = '') => el('button', {className: 'link ' + className, onclick}, text);
const table = (heads, rows) => el('table', {},
  heads && el('tr', {}, heads.map(h => el('th', {}, h))),
  rows.map(row => el('tr', {}, row.map(cell => el('td', {}, cell)))));

// fill gives a card its content, or hides it if there is none to show.
function fill(id, shown, content) {
  $(id + '-card').hidden = !shown;
  if (shown && content) $(id).replaceChildren(...[content()].flat());
  return shown;
}

let palette = {};
const colour = name => palette[name] ??= getComputedStyle(document.documentElement).getPropertyValue('--' + name).trim().replace(/^#(.)(.)(.)$/, '#$1$1$2$2$3$3');

function clock(seconds, decimals = 1) {
  const t = Math.floor(seconds * 10 ** decimals + 1e-6) / 10 ** decimals;
  return `${Math.floor(t / 3600)}:${String(Math.floor(t / 60) % 60).padStart(2, '0')}:${(t % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, '0')}`;
}

const digits = v => v == null ? '–' : Math.abs(v) >= 1000 ? count(Math.round(v)) : String(+v.toPrecision(3));
const count = n => n.toLocaleString('en');
const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? '' : 's'}`;
const percent = p => digits(100 * p) + '%';

async function request(path, options) {
  const response = await fetch('api/' + path, options);
  if (!response.ok) throw new Error(await response.text());
  const reply = await response.json();
  if (reply.error) throw new Error(reply.error);
  return reply.value;
}

// ask takes a detail from what the page has, or from the server. It gives null if that has none, or has gone.
async function ask(kind, parameters) {
  const known = view[[kind, ...Object.values(parameters)].join('/')];
  if (known !== undefined || embedded) return known ?? null;
  return request(kind + '?' + new URLSearchParams(parameters)).catch(() => null);
}

// holds reports whether one of these spans covers the present. An end below zero is open.
const holds = spans => Array.isArray(spans) && spans.some(([from, to]) => from <= now.time && (to < 0 || now.time <= to));

// onRig returns the encounter that the rig has at present, if any.
function onRig() {
  const {encounters} = view.rig;
  if (now.status) return now.status.playing ? encounters.find(e => e.number === now.status.encounter) : undefined;
  const covering = encounters.filter(e => e.start <= now.time && now.time <= e.end);
  return covering.find(e => e.number === now.picked) ?? covering.find(e => e.here);
}
