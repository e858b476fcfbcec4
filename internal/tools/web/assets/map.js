
// The map: a canvas that is drawn afresh for each instant.

const camera = {x: 0, y: 0, width: 1000, height: 1000, frames: 'first', follow: false};

function frameOn(points) {
  let [left, right, bottom, top] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const [x, y, r = 0] of points) {
    [left, right, bottom, top] = [Math.min(left, x - r), Math.max(right, x + r), Math.min(bottom, y - r), Math.max(top, y + r)];
  }
  if (left <= right) Object.assign(camera, {x: (left + right) / 2, y: (bottom + top) / 2, width: Math.max(right - left, 50) * 1.1, height: Math.max(top - bottom, 50) * 1.15});
}

function* fixes(ship) {
  for (const s of ship.track) for (let i = 0; i < s.length; i += 3) yield [s[i + 1], s[i + 2]];
}

// reframe fits the view to the scene, unless the user has moved it.
function reframe(frames = camera.frames) {
  if (!(camera.frames = frames)) return;
  const mines = view.map.mines.map(m => m.at), size = () => Math.max(camera.width, camera.height);
  frameOn(mines);
  const field = size();
  if (frames !== 'mines') frameOn(mines.concat(view.map.ships.flatMap(ship => [...fixes(ship)])));
  if (frames === 'first' && mines.length > 1 && (view.map.ships.length > 40 || size() > 4 * field)) frameOn(mines); // else the field is a speck
}

// whereIs gives a ship's place and course at a time, or nothing while it does not exist.
function whereIs(ship, time) {
  const s = ship.track.find(s => s.length >= 6 && s[0] <= time && time <= s.at(-3));
  if (!s) return undefined;
  let i = 0;
  while (s[i + 3] < time) i += 3;
  const k = (time - s[i]) / (s[i + 3] - s[i] || 1), dx = s[i + 4] - s[i + 1], dy = s[i + 5] - s[i + 2];
  return {x: s[i + 1] + k * dx, y: s[i + 2] + k * dy, course: Math.atan2(dx, dy)};
}

let marks = []; // what was drawn where, for the pointer
let shown = {}; // the camera as last drawn

function drawMap() {
  const canvas = $('map'), w = canvas.clientWidth, h = canvas.clientHeight, g = canvas.getContext('2d');
  if (!w) return;
  [canvas.width, canvas.height] = [w * devicePixelRatio, h * devicePixelRatio];
  g.scale(devicePixelRatio, devicePixelRatio);
  const encounter = onRig(), followed = camera.follow && encounter && view.map.mines.find(m => m.name === encounter.mine);
  const {x, y, width, height} = shown = followed ? {x: followed.at[0], y: followed.at[1], width: 3.2 * followed.at[2], height: 3.2 * followed.at[2]} : {...camera};
  const scale = shown.scale = Math.min(w / width, h / height);
  const X = v => w / 2 + (v - x) * scale, Y = v => h / 2 - (v - y) * scale;
  const paint = (tone, alpha, how, path) => {
    g.globalAlpha = alpha;
    g.strokeStyle = g.fillStyle = colour(tone);
    g.beginPath();
    path();
    g[how]();
  };
  const ring = (px, py, r) => () => g.arc(px, py, r, 0, 2 * Math.PI);
  const outline = (px, py, turn, corners) => () => corners.forEach(([a, b]) =>
    g.lineTo(px + a * Math.cos(turn) - b * Math.sin(turn), py + a * Math.sin(turn) + b * Math.cos(turn)));
  const cross = (px, py) => () => [1, -1].forEach(k => { g.moveTo(px - 5, py - 5 * k); g.lineTo(px + 5, py + 5 * k); });
  const owner = name => (encounter || now.live) && holds(view.rig.owned[name]) ? 'rig' : 'core';
  marks = [];

  const rough = 90 / scale, power = 10 ** Math.floor(Math.log10(rough)), step = power * [1, 2, 5, 10].find(k => k * power >= rough);
  paint('line', 0.8, 'stroke', () => {
    for (let v = Math.ceil((x - w / 2 / scale) / step) * step; X(v) < w; v += step) { g.moveTo(X(v), 0); g.lineTo(X(v), h); }
    for (let v = Math.ceil((y - h / 2 / scale) / step) * step; Y(v) > 0; v += step) { g.moveTo(0, Y(v)); g.lineTo(w, Y(v)); }
  });
  paint('soft', view.map.ships.length > 40 ? 0.22 : 0.45, 'stroke', () => {
    for (const ship of view.map.ships) for (const s of ship.track) for (let i = 0; i < s.length; i += 3) g[i ? 'lineTo' : 'moveTo'](X(s[i + 1]), Y(s[i + 2]));
  });
  const polygon = p => { for (let i = 0; i < p.length; i += 2) g[i ? 'lineTo' : 'moveTo'](X(p[i]), Y(p[i + 1])); g.closePath(); };
  const sensed = view.shapes.filter(s => s.span[0] <= now.time && s.points?.length);
  paint('other', 0.1, 'fill', () => sensed.forEach(s => s.kind === 'footprint' && polygon(s.points))); // all that has been searched
  for (const {label, span: [, until, radius], points: p} of sensed) {
    if (now.time >= until) continue;
    const path = p.length > 2 ? () => polygon(p) : ring(X(p[0]), Y(p[1]), Math.max(radius * scale, 6));
    paint('other', 0.13, 'fill', path);
    paint('other', 0.8, 'stroke', path);
    marks.push({x: X(p[0]), y: Y(p[1]), name: label, tone: 'other', weight: p.length > 2 ? 1 : 0});
  }
  for (const mine of view.map.mines) {
    const px = X(mine.at[0]), py = Y(mine.at[1]), [outer, inner] = mine.at.slice(2).map(r => r * scale), gone = mine.gone != null && mine.gone <= now.time;
    if (px < -outer || py < -outer || px > w + outer || py > h + outer) continue;
    const tone = !gone ? owner('mine.' + mine.name) : mine.fate === 'detonated' ? 'bad' : 'good';
    if (!gone) {
      paint(tone, 0.13, 'fill', ring(px, py, inner));
      paint(tone, mine.hardware ? 0.8 : 0.25, 'stroke', ring(px, py, outer));
    }
    paint(tone, 1, 'fill', mine.hardware ? outline(px, py, 0, [[0, -6], [6, 0], [0, 6], [-6, 0]]) : ring(px, py, gone ? 4 : 2.5));
    marks.push({x: px, y: py, name: mine.name, tone, weight: tone === 'rig' ? 3 : mine.hardware || gone ? 2 : view.map.mines.length < 12 || inner > 25 ? 1 : -1});
  }
  for (const ship of view.map.ships) {
    const lost = ship.lost != null && ship.lost <= now.time, last = ship.track.at(-1);
    const at = lost ? last && {x: last.at(-2), y: last.at(-1)} : whereIs(ship, now.time);
    if (!at) continue;
    const px = X(at.x), py = Y(at.y), tone = lost ? 'bad' : owner('ship.' + ship.name), size = view.map.ships.length > 40 && tone === 'core' ? 0.6 : 1;
    const hull = outline(px, py, at.course, [[0, -9], [5, 7], [0, 4], [-5, 7], [0, -9]].map(p => p.map(v => v * size)));
    g.lineWidth = lost ? 2.5 : 1.5;
    paint(tone, 1, lost || ship.role !== 'shipping' ? 'stroke' : 'fill', lost ? cross(px, py) : hull);
    marks.push({x: px, y: py, name: ship.name, ship: true, tone, weight: tone !== 'core' ? 3 : view.map.ships.length <= 40 || scale > 0.2 ? 1 : -1});
  }
  g.font = '12px system-ui, sans-serif';
  drawLabels(g, w, h);
  g.lineWidth = 1.5;
  paint('soft', 1, 'stroke', () => [[12, h - 16], [12, h - 11], [12 + step * scale, h - 11], [12 + step * scale, h - 16]].forEach(p => g.lineTo(...p)));
  g.fillText(step >= 1000 ? step / 1000 + ' km' : digits(step) + ' m', 18, h - 17);
}

// drawLabels names the most important marks first, wherever there is room.
function drawLabels(g, w, h) {
  const taken = [], visible = marks.filter(m => m.weight >= 0 && m.x > 0 && m.x < w && m.y > 0 && m.y < h);
  Object.assign(g, {globalAlpha: 1, lineWidth: 3, lineJoin: 'round', strokeStyle: colour('sea')});
  for (const mark of visible.sort((a, b) => b.weight - a.weight).slice(0, 60)) {
    const text = mark.name.slice(0, 32), width = g.measureText(text).width;
    const free = [mark.x + 9, mark.x - 9 - width].flatMap(x => [[x, mark.y - 8], [x, mark.y + 18]])
      .filter(([x, y]) => x >= 0 && x + width <= w && y > 10 && y < h && !taken.some(t => x < t.x + t.width && t.x < x + width && Math.abs(t.y - y) < 13));
    if (!free.length) continue;
    const [x, y] = free.find(([x, y]) => !visible.some(m => m.x > x - 4 && m.x < x + width + 4 && Math.abs(m.y - y + 4) < 10)) ?? free[0]; // hiding no mark, if it can
    taken.push({x, y, width});
    g.fillStyle = colour(mark.tone === 'core' ? 'ink' : mark.tone);
    g.strokeText(text, x, y);
    g.fillText(text, x, y);
  }
}

function setFollow(on) {
  camera.follow = on;
  $('follow').setAttribute('aria-pressed', on);
}

function wireMap() {
  const canvas = $('map');
  const under = e => marks.findLast(m => Math.hypot(m.x - e.offsetX, m.y - e.offsetY) < 10);
  const move = (dx, dy, zoom) => {
    Object.assign(camera, {x: shown.x + dx / shown.scale, y: shown.y + dy / shown.scale, width: shown.width * zoom, height: shown.height * zoom, frames: null});
    setFollow(false);
    drawMap();
  };
  canvas.onpointermove = e => e.buttons ? move(-e.movementX, e.movementY, 1) : canvas.title = under(e)?.name ?? '';
  canvas.onclick = e => { if (under(e)?.ship) $('ship').value = under(e).name; };
  canvas.onwheel = e => {
    e.preventDefault();
    const zoom = e.deltaY > 0 ? (shown.scale > 1e-5 ? 1.25 : 1) : (shown.scale < 100 ? 0.8 : 1);
    move((e.offsetX - canvas.clientWidth / 2) * (1 - zoom), (canvas.clientHeight / 2 - e.offsetY) * (1 - zoom), zoom);
  };
  for (const [id, frames] of [['fit', 'all'], ['fit-mines', 'mines']]) $(id).onclick = () => { setFollow(false); reframe(frames); drawMap(); };
  $('follow').onclick = () => { setFollow(!camera.follow); drawMap(); };
}
