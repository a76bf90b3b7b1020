// The timeline under the cascade: a lane for each picture, and a line for each packet in trouble.

const MOST_LINES = 6;
const MARKS = {
  lost: ["lost", "\u2715", "--concealed"],
  requested: ["requested", "?", "--spread"],
  sent: ["sent again", "\u25b7", "--accent"],
  restored: ["restored in time", "\u25cf", "--listed"],
  late: ["late, and repairs", "\u25c6", "--direct"],
  too_late: ["too late", "\u25a0", "--soft"],
};

function drawPackets(lanes, now) {
  const svg = byId("packets");
  const add = (tag, attributes, text, parent = svg) => {
    const element = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
    Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
    element.textContent = text ?? "";
    return element;
  };
  const line = (x1, y1, x2, y2, name, more) =>
    add("line", { x1, y1, x2, y2, stroke: `var(${name})`, ...more });
  const mark = ([, sign, name], x, y) =>
    add("text", { x, y: y + 4, fill: `var(${name})`, class: "mark" }, sign);
  svg.replaceChildren();
  const width = svg.parentElement.clientWidth - 36;
  const [left, right] = [92, width - 14];
  const start = Math.min(now - 0.01, ...lanes.flatMap((lane) => lane.sent.slice(0, 1)));
  const x = (time) => left + ((time - start) / (now - start)) * (right - left);

  let y = 14;
  for (const { name, sent, troubles, shown } of lanes) {
    add("text", { x: 0, y: y + 4, class: "lane" }, name);
    line(left, y, right, y, "--line");
    sent.filter((time) => time <= now).forEach((time) => line(x(time), y - 5, x(time), y + 5, "--soft"));
    const top = y - 8;
    const lines = Object.entries(troubles)
      .map(([packet, events]) => [packet, events.filter(([time]) => time <= now)])
      .filter(([, events]) => events.length);
    for (const [packet, events] of lines.slice(0, MOST_LINES)) {
      y += 16;
      add("text", { x: 12, y: y + 4 }, `packet ${packet}`);
      line(x(sent[packet] ?? events[0][0]), y, x(events.at(-1)[0]), y, "--soft", { "stroke-dasharray": "2 3" });
      for (const [time, event, by] of events) {
        const words = `${MARKS[event][0]}${by ? ` by ${by}` : ""} at ${time.toFixed(3)} s`;
        add("title", {}, words, mark(MARKS[event], x(time), y));
      }
    }
    if (lines.length > MOST_LINES) add("text", { x: 12, y: (y += 16) + 4 }, `${lines.length - MOST_LINES} more`);
    if (shown !== null) line(x(shown), top, x(shown), y + 8, "--text", { "stroke-width": 2 });
    y += 24;
  }
  const ticks = width < 600 ? 2 : 6;
  for (let tick = 0; tick <= ticks; tick++) {
    const time = start + ((now - start) * tick) / ticks;
    const anchor = tick === ticks ? "end" : "middle";
    add("text", { x: x(time), y, "text-anchor": anchor }, `${time.toFixed(2)} s`);
  }
  let across = width;
  for (const key of [["sent", "|", "--soft"], ["shown", "\u2503", "--text"], ...Object.values(MARKS)]) {
    const room = 34 + 6.5 * key[0].length;
    if (across + room > width) [across, y] = [0, y + 22];
    mark(key, across + 6, y - 4);
    add("text", { x: across + 16, y }, key[0]);
    across += room;
  }
  svg.setAttribute("viewBox", `0 0 ${width} ${y + 8}`);
}
