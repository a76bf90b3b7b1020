const byId = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.body).getPropertyValue(name);
const { stills, rows } = data.runs[0];
const cascades = unpackCascades();
const slider = byId("slider");
let current = 0;
let timer = null;

function panel(className) {
  const box = Object.assign(document.createElement("div"), { className });
  const canvas = box.appendChild(document.createElement("canvas"));
  const caption = box.appendChild(document.createElement("span"));
  byId("panels").append(box);
  return { canvas, caption };
}

// Draws a picture and then `overlay`, unless the viewer has moved on while it loaded.
function paint({ canvas, caption }, jpeg, text, overlay) {
  const [image, wanted] = [new Image(), current];
  image.onload = () => {
    if (wanted !== current) return;
    [canvas.width, canvas.height] = [image.width, image.height];
    const context = canvas.getContext("2d");
    context.drawImage(image, 0, 0);
    overlay?.(context);
    caption.textContent = text;
  };
  image.src = "data:image/jpeg;base64," + jpeg;
}

const damageMap = (map) => (context) => {
  context.fillStyle = "#10141ab0";
  context.fillRect(0, 0, context.canvas.width, context.canvas.height);
  context.globalAlpha = 0.8;
  // The picture may have been shrunk, and its last macroblocks may reach past its edge.
  const [width, height] = data.size;
  const columns = Math.ceil(width / 16);
  context.scale(context.canvas.width / width, context.canvas.height / height);
  const colours = [null, colour("--spread"), colour("--concealed")];
  [...map].forEach((state, at) => {
    if (state === "0") return;
    context.fillStyle = colours[state];
    context.fillRect((at % columns) * 16, Math.floor(at / columns) * 16, 15, 15);
  });
};

function drawTimeline() {
  const context = byId("timeline").getContext("2d");
  const { width, height } = context.canvas;
  const step = width / data.frames;
  context.clearRect(0, 0, width, height);
  context.fillStyle = colour("--line");
  context.fillRect(0, height - 2, width, 2);
  for (const { index } of stills) context.fillRect(index * step, 0, step + 1, height);
  context.fillStyle = colour("--spread");
  const column = width / data.damage.length;
  data.damage.forEach((count, at) => {
    const bar = (height * count) / stills[0].map.length;
    if (count) context.fillRect(at * column, height - bar - 2, Math.max(1, column - 1), bar + 2);
  });
  context.fillStyle = colour("--accent");
  context.fillRect((stills[current].index + 0.5) * step - 2, 0, 4, height);
}

const source = panel("source");
const panels = data.runs.map(() => ({ shown: panel("shown"), map: panel("map") }));

function show(position) {
  byId("missing").hidden = true;
  slider.value = current = (position + stills.length) % stills.length;
  byId("position").value = `picture ${rows[current].index}, ${rows[current].time.toFixed(2)} s`;
  paint(source, stills[current].source, "Source");
  data.runs.forEach((run, at) => {
    const [still, row] = [run.stills[current], run.rows[current]];
    const damage = row.exact ? "Exact" : `${row.frozen ? "Frozen, " : ""}${row.damaged_macroblocks} damaged`;
    const events = [
      [row.media_packets_lost, "lost"],
      [row.packets_late, "late"],
      [row.repaired_in_time + row.repaired_late, "repaired"],
    ].filter(([count]) => count).map((event) => event.join(" "));
    const packets = events.length ? `; packets: ${events.join(", ")}` : "";
    paint(panels[at].shown, still.shown, `${run.name}: ${row.psnr_y.toFixed(1)} dB, ${row.kind}`);
    paint(panels[at].map, still.shown, damage + packets, damageMap(still.map));
  });
  drawTimeline();
  if (cascades.size) showCascade(stills[current], rows[current]);
}

function showNearest(index) {
  const distances = stills.map((still) => Math.abs(still.index - index));
  show(distances.indexOf(Math.min(...distances)));
}

byId("repair").hidden = !cascades.size;
slider.max = stills.length - 1;
slider.oninput = () => show(Number(slider.value));
byId("previous").onclick = () => show(current - 1);
byId("next").onclick = () => show(current + 1);
byId("play").onclick = () => {
  timer = timer ? clearInterval(timer) : setInterval(() => show(current + 1), 250);
  byId("play").textContent = timer ? "Pause" : "Play";
};
byId("timeline").onclick = (event) =>
  showNearest((event.offsetX / event.target.clientWidth) * data.frames - 0.5);
document.onkeydown = (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (step && event.target !== slider) show(current + step);
};

// A link such as report.html#42 opens at that picture.
function follow() {
  if (!/^#\d+$/.test(location.hash)) return show(Math.max(0, rows.findIndex((row) => !row.exact)));
  const wanted = Number(location.hash.slice(1));
  showNearest(wanted);
  const found = stills[current].index;
  const cause = wanted < data.frames
    ? `Picture ${wanted} is not kept in this file; --report-around ${wanted} keeps it.`
    : `There is no picture ${wanted}: the last is ${data.frames - 1}.`;
  byId("missing").textContent = `${cause} This is picture ${found}, the nearest.`;
  byId("missing").hidden = found === wanted;
}
window.onhashchange = follow;
follow();
