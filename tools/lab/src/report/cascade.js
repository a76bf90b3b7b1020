// The paper's figure 2 for the picture on screen: R0, the open references, and the current picture.

const COLUMNS = Math.ceil(data.size[0] / 16);
const POINTING = "Point at a macroblock to see those that depend on it.";

// Gives each layer the image and the lists that the file leaves out because they have not changed.
function unpackCascades() {
  const shown = new Map(stills.map((still) => [still.index, still.shown]));
  const cascades = new Map();
  for (const { layers, stories } of data.cascades) {
    const known = new Map();
    for (const [key, drawn] of Object.entries(layers)) {
      const index = Number(key);
      known.set(index, { image: shown.get(index), lists: { shapes: [], of: [] } });
      const whole = drawn.map((layer) => ({ ...known.get(layer.number), ...layer }));
      whole.forEach((layer) => known.set(layer.number, layer));
      cascades.set(index, { layers: whole.reverse(), stories });
    }
  }
  return cascades;
}

// A state is 1 if damaged, 2 if concealed, and 4 times the cause of its rebuilding.
const statesOf = (map) => [...map.matchAll(/([a-p])(\d*)/g)]
  .flatMap(([, letter, count]) => Array(Number(count || 1)).fill(letter.charCodeAt(0) - 97));
const countOf = (map, test) => statesOf(map).filter(test).length;

function layerName(layers, at) {
  if (at === layers.length - 1) return "CP";
  return `R${layers[0].settled ? at : at + 1}`;
}

function layerNote({ map, settled }, isCurrent) {
  const counts = [
    [countOf(map, (state) => state >> 2 === 1), "from late packets"],
    [countOf(map, (state) => state >> 2 === 2), "through the lists"],
    [countOf(map, (state) => state >> 2 === 3), "concealed or deblocked again"],
    [countOf(map, (state) => state & 1), "may be wrong"],
  ];
  const parts = counts.filter(([count]) => count).map((part) => part.join(" "));
  const role = isCurrent ? "On screen" : settled ? "Settled" : "Open to repair";
  return `${role}: ${parts.join(", ") || "intact"}`;
}

// For each layer, the macroblocks that depend on `macroblock` of layer `from`.
function dependants(layers, from, macroblock) {
  let sources = new Set();
  return layers.map(({ lists }, at) => {
    const listed = [...sources].flatMap((it) => (lists.shapes[lists.of[it]] ?? []).map((step) => it + step));
    return (sources = new Set(at === from ? [macroblock] : listed));
  });
}

function drawLayer({ canvas, image, layer }, marked) {
  if (!image.naturalWidth) return;
  const [width, height] = data.size;
  const scale = Math.min(3, Math.max(1, 704 / width));
  [canvas.width, canvas.height] = [width * scale, height * scale];
  const context = canvas.getContext("2d");
  context.scale(scale, scale);
  context.drawImage(image, 0, 0, width, height);
  const cell = (at, inset) =>
    [(at % COLUMNS) * 16 + inset, Math.floor(at / COLUMNS) * 16 + inset, 16 - 2 * inset, 16 - 2 * inset];
  const causes = [null, "--direct", "--listed", "--again"].map((name) => name && colour(name));
  const harms = [null, "--spread", "--concealed", "--concealed"].map((name) => name && colour(name));
  context.fillStyle = marked ? "#10141aa0" : "#10141a40";
  context.fillRect(0, 0, width, height);
  context.lineWidth = 1.5;
  statesOf(layer.map).forEach((state, at) => {
    if (state >> 2) {
      context.globalAlpha = marked ? 0.3 : 0.75;
      context.fillStyle = causes[state >> 2];
      context.fillRect(...cell(at, 0.5));
    }
    if (state & 3) {
      context.globalAlpha = marked ? 0.3 : 1;
      context.strokeStyle = harms[state & 3];
      context.strokeRect(...cell(at, 1.5));
    }
  });
  context.globalAlpha = 0.9;
  context.fillStyle = "#fff";
  marked?.forEach((at) => context.fillRect(...cell(at, 0.5)));
}

function layerView(layers, at) {
  const [layer, box] = [layers[at], document.createElement("div")];
  const [title, canvas, note] = ["b", "canvas", "span"].map((tag) =>
    box.appendChild(document.createElement(tag)));
  title.textContent = `${layerName(layers, at)}: picture ${layer.number}`;
  note.textContent = layerNote(layer, at === layers.length - 1);
  canvas.style.aspectRatio = data.size.join("/");
  const view = { box, canvas, layer, image: new Image() };
  view.image.onload = () => drawLayer(view);
  view.image.src = "data:image/jpeg;base64," + layer.image;
  return view;
}

function point(views, from, event) {
  const layers = views.map((view) => view.layer);
  const box = event.target.getBoundingClientRect();
  const place = (offset, extent, samples) =>
    Math.floor(Math.min(Math.max(0, (offset / extent) * samples), samples - 1) / 16);
  const macroblock = place(event.clientY - box.top, box.height, data.size[1]) * COLUMNS
    + place(event.clientX - box.left, box.width, data.size[0]);
  const marks = dependants(layers, from, macroblock);
  views.forEach((view, at) => drawLayer(view, marks[at]));
  const counts = marks.map((marked, at) => `${marked.size} in ${layerName(layers, at)}`).slice(from + 1);
  byId("pointed").textContent = `Macroblock ${macroblock} of ${layerName(layers, from)}`
    + (counts.length ? ` has these dependants: ${counts.join(", ")}.` : " is on screen.");
}

function showCascade(still, row) {
  const { layers, stories } = cascades.get(still.index);
  const views = layers.map((_, at) => layerView(layers, at));
  views.forEach(({ canvas }, at) => {
    canvas.onpointermove = canvas.onpointerdown = (event) => point(views, at, event);
    canvas.onpointerleave = (event) => {
      if (event.pointerType === "touch") return;
      views.forEach((view) => drawLayer(view));
      byId("pointed").textContent = POINTING;
    };
  });
  byId("cascade").replaceChildren(...views.map((view) => view.box));
  byId("pointed").textContent = layers.length ? POINTING
    : row.kind === "dropped" ? "The sender left this picture out."
    : "Nothing of this picture came in time, so the one before it stays on screen.";
  const lanes = layers.map((layer, at) => [`${layerName(layers, at)}: ${layer.number}`, layer.number]);
  const told = (lanes.length ? lanes : [[`CP: ${still.index}`, still.index]])
    .filter(([, number]) => stories[number]);
  drawPackets(told.map(([name, number]) => ({ name, ...stories[number] })), stories[still.index].shown);
}
